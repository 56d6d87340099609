// What to do about the server's errors that don't say so themselves.
import { codeOf, messageOf } from '../../errors/seed-error.js';
import type { Statement } from '../script/statement.js';
import { quote } from './driver.js';
import { needsDelimiter } from './script.js';

/** Captures the account, with its quotes, and the database. */
const DENIED_DATABASE = /for user ('.*'@'.*') to database '(.*)'/;

const MAY_HAVE_BODY = /^((create|alter) (\S+ )*?(trigger|procedure|function|event)|begin not atomic)\b/;
const OPENS_BLOCK = /\b(begin|then|loop|repeat|while)\b/i;

/** The server gives a user with no rights on a database the same answer whether or not that exists. */
export function connectAdvice(error: unknown): string | undefined {
  if (codeOf(error) !== 'ER_DBACCESS_DENIED_ERROR') return undefined;
  const advice = "Check the database's name. If it is right, create the database and grant the user rights on it";
  const [, account, database] = DENIED_DATABASE.exec(messageOf(error)) ?? [];
  if (database === undefined) return `${advice}.`;
  return `${advice}: CREATE DATABASE IF NOT EXISTS ${quote(database)}; GRANT ALL ON ${quote(database)}.* TO ${account};`;
}

export function statementAdvice(error: unknown): string | undefined {
  if (codeOf(error) !== 'ER_BINLOG_CREATE_ROUTINE_NEED_SUPER') return undefined;
  return 'While binary logging is on, a trigger or a function needs a user with SUPER, or log_bin_trust_function_creators = 1 on the server.';
}

/** A block that has no semicolon left in it has been cut at its first. */
export function delimiterAdvice(error: unknown, { head, sql }: Statement): string | undefined {
  if (codeOf(error) !== 'ER_PARSE_ERROR') return undefined;
  if (!MAY_HAVE_BODY.test(head) || !OPENS_BLOCK.test(sql) || needsDelimiter(sql)) return undefined;
  return 'A semicolon inside BEGIN ... END ends the statement. Put the line "DELIMITER //" before it, end it with "END //", and put "DELIMITER ;" after it.';
}
