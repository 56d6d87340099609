// Reads scripts as the mysql client does, and writes them for it.
import { isUtf8 } from 'node:buffer';
import { decodeAll, Decoder, hasUtf8Mark, wideEncoding } from '../../text/decode.js';
import { Lexer } from '../script/lexer.js';
import { withSemicolon, type ScriptDialect, type ScriptText, type Statement } from '../script/statement.js';
import { hasUnnamedColumns } from '../script/unnamed-columns.js';
import { MysqlSplitter, RULES } from './splitter.js';

/** A dump names its character set within this many bytes of its start. */
const PREAMBLE_BYTES = 8192;
const UTF8_MARK_BYTES = 3;

/** One of the functions whose name becomes an ordinary name when a space follows it, with that space. */
const SPACED_CALL =
  /\b(adddate|bit_and|bit_or|bit_xor|cast|count|curdate|curtime|date_add|date_sub|extract|group_concat|max|mid|min|now|position|session_user|std|stddev|stddev_pop|stddev_samp|subdate|substr|substring|sum|sysdate|system_user|trim|variance|var_pop|var_samp|json_arrayagg|json_objectagg|lead|lag|rank|dense_rank|ntile|median)\s+\(/gi;

const SETS_SESSION = /^set (?!global|transaction|statement|password|role)/;
/** One of a SET's assignments to a session variable, whose name it captures, or else SET NAMES. */
const ASSIGNMENT = /(?:\bset|,)\s+(?:session\s+|local\s+|@@(?:session\.)?)?(\w+)\s*=|\bset\s+names\b/gi;

/** A dump names its own character set, and may hold raw binary strings that no decoding would leave whole. */
function mustStayBytes(bytes: Buffer): boolean {
  const preamble = bytes.toString('latin1', 0, PREAMBLE_BYTES);
  return /\bset\s+names\s+\w/i.test(preamble) && !isUtf8(bytes) && !wideEncoding(bytes);
}

function decode(bytes: Buffer, file: string, warn: (message: string) => void): ScriptText {
  const isBytes = mustStayBytes(bytes);
  const start = hasUtf8Mark(bytes) ? UTF8_MARK_BYTES : 0;
  const text = isBytes ? bytes.toString('latin1', start) : decodeAll(bytes, new Decoder(file, warn));
  // The client drops the carriage return from every line, inside strings too.
  return { text: text.replaceAll('\r\n', '\n'), isBytes };
}

/** Whether the statement has a semicolon outside strings and comments, at which the client would cut it. */
export function needsDelimiter(sql: string): boolean {
  if (!sql.includes(';')) return false;
  const lexer = new Lexer(sql, '', RULES);
  try {
    while (lexer.next()) {
      if (lexer.token === ';') return true;
    }
    return false;
  } catch {
    // The statement was written for a mode in which a backslash escapes nothing. A delimiter does it no harm.
    return true;
  }
}

function terminate(sql: string): string {
  if (!needsDelimiter(sql)) return withSemicolon(sql);
  let delimiter = '//';
  while (sql.includes(delimiter)) delimiter += '$';
  return `DELIMITER ${delimiter}\n${sql}\n${delimiter}\nDELIMITER ;`;
}

/** The session variables that the statements set, with "names" for SET NAMES. */
function assignedVariables(statements: Statement[]): string[] {
  const variables = new Set<string>();
  for (const { head, sql } of statements) {
    if (!SETS_SESSION.test(head)) continue;
    for (const [, variable = 'names'] of sql.matchAll(ASSIGNMENT)) variables.add(variable.toLowerCase());
  }
  return [...variables];
}

function resetStatement(variable: string): string {
  if (variable === 'names') return 'SET NAMES utf8mb4;';
  const value = variable.endsWith('_checks') ? '1' : 'DEFAULT';
  return `SET ${variable} = ${value};`;
}

function resetAfter(statements: Statement[]): string[] {
  return assignedVariables(statements)
    .filter((variable) => !/^(character_set|collation)_/.test(variable))
    .map(resetStatement);
}

function isSensitiveToSpacing(sql: string, formatted: string): boolean {
  return hasUnnamedColumns(sql) || sql.match(SPACED_CALL)?.length !== formatted.match(SPACED_CALL)?.length;
}

export const script: ScriptDialect = {
  rules: RULES,
  formatterLanguage: 'mysql',
  decode,
  split: (text, file) => new MysqlSplitter(text, file, RULES).split(),
  terminate,
  resetAfter,
  isSensitiveToSpacing,
};
