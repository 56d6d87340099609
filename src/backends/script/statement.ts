import type { SqlLanguage } from 'sql-formatter';
import { SeedError } from '../../errors/seed-error.js';
import type { LexerRules } from './lexer.js';

export interface Statement {
  kind: 'statement';
  /** Without its terminator. */
  sql: string;
  file: string;
  line: number;
  /** Its first words in lower case, with single spaces and no comments. */
  head: string;
  /** The rows that follow `COPY … FROM stdin`. */
  copyData?: string;
}

/** A line comment outside any string. */
export interface Comment {
  kind: 'comment';
  text: string;
  line: number;
  offset: number;
}

export type Piece = Statement | Comment;

export interface ScriptText {
  text: string;
  /** Each character stands for one of the file's bytes, which must reach the server unchanged. */
  isBytes?: boolean;
}

/** How a database's own client reads a script. None of this needs a connection. */
export interface ScriptDialect {
  rules: LexerRules;
  formatterLanguage: SqlLanguage;
  decode(bytes: Buffer, file: string, warn: (message: string) => void): ScriptText;
  split(text: string, file: string): Piece[];
  /** `sql` in place of the statement's own text, ended so that the client runs it. */
  terminate(sql: string, statement: Statement): string;
  /** Statements that undo what these did to the client's connection. */
  resetAfter(statements: Statement[]): string[];
  /** Text in which a formatter's spacing would change what the statement does. */
  isSensitiveToSpacing?(sql: string, formatted: string): boolean;
}

export function clientCommandError(file: string, line: number, command: string, client: string): SeedError {
  return new SeedError(
    `${file}:${line}: ${command} is a command of the ${client} client, not SQL. Remove it from the hook.`,
  );
}

export function switchError(file: string, line: number, command: string): SeedError {
  return new SeedError(
    `${file}:${line}: ${command} switches to another database, which a hook may not do. ` +
      'Remove it, and choose the database with --database or --url.',
  );
}

/** Adds `terminator`, on a line of its own if a comment might swallow it. */
export function ended(sql: string, terminator: string): string {
  return sql + (/(--|#)[^\n]*$/.test(sql.slice(sql.lastIndexOf('\n') + 1)) ? '\n' : '') + terminator;
}

/** Where a view's column has no name of its own, its expression's text becomes the name, spaces and all. */
export function hasUnnamedColumns(sql: string): boolean {
  let list = /^create\b[^(]*?\b(?:view|table)\b[^(]*?\bas\s*\(?\s*(select|with)\b([^]*)/i.exec(sql)?.[2];
  if (list === undefined) return false;
  for (let before = ''; before !== list;) [before, list] = [list, list.replace(/\([^()]*\)/g, '+')];
  const columns = (list.split(/\bfrom\b/i)[0] ?? '').split(',');
  return columns.some((column) => !/^\s*(distinct\s+)?[\w."`*]+\s*$|\bas\s+\S+\s*$/i.test(column));
}
