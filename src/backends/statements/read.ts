import { SeedError } from '../../errors/seed-error.js';
import type { ScriptDialect, Statement } from '../script/statement.js';
import type { Effect, NamingRules } from './effects.js';
import { readAlter, readCreate, readDrop, readRename, UNKNOWN } from './table-statements.js';
import { splitAt, tokenize, TokenReader, unquote, type Token } from './tokens.js';

/** How one database's statements are read. */
export interface Syntax {
  script: ScriptDialect;
  tables: NamingRules;
}

/** Nothing after its table's name matters in these statements, which may be megabytes long. */
const NEEDS_ONLY_HEAD = /^\s*(insert|replace|update|delete|copy|create)\s/i;
const HEAD_TOKENS = 16;

const OPENS_A_BODY = /^(create [^(]*\b(function|procedure|trigger|event) [^(]|begin not atomic)/;

const RESOLVING_SETTINGS = /^"?(search_path|schema|role|authorization|statement)"?$/i;

/** Keywords and built-in functions that may stand before a parenthesis in a query that only reads. */
const READING_CALLS = new Set(
  `select from where and or not in exists on as join using any count min max sum coalesce lower upper cast
   current_schema current_database database`.split(/\s+/),
);

/** What the SQL does, in order. It may be several statements. Comments and strings have no effect. */
export function effectsOf(sql: string, syntax: Syntax): Effect[] {
  try {
    if (!sql.includes(';')) return effectsOfStatement(sql, syntax);
    const statements = syntax.script.split(sql, '').filter((piece) => piece.kind === 'statement');
    const effectsOfAll = (some: Statement[]): Effect[] => some.flatMap((one) => effectsOfStatement(one.sql, syntax));
    // MySQL's client cuts a routine's body at its semicolons, where the server reads on to the last END.
    const bodyStart = statements.findIndex(({ head }) => OPENS_A_BODY.test(head));
    const bodyEnd = statements.findLastIndex(({ head }) => /^end\b/.test(head));
    if (bodyStart === -1 || bodyEnd <= bodyStart) return effectsOfAll(statements);
    return [
      ...effectsOfAll(statements.slice(0, bodyStart)),
      ...UNKNOWN,
      ...effectsOfAll(statements.slice(bodyEnd + 1)),
    ];
  } catch (error) {
    // The database will say what is wrong with SQL that the lexer cannot read, if anything is.
    if (error instanceof SeedError) return UNKNOWN;
    throw error;
  }
}

function effectsOfStatement(sql: string, syntax: Syntax): Effect[] {
  const tokens = tokenize(sql, syntax.script, NEEDS_ONLY_HEAD.test(sql) ? HEAD_TOKENS : Infinity);
  return readStatement(withoutVersionMarks(tokens), syntax);
}

/** MySQL runs the statement inside a comment that opens with an exclamation mark and a version. */
export function withoutVersionMarks(tokens: Token[]): Token[] {
  if (tokens[0]?.text !== '/') return tokens;
  return tokens.filter(({ text }) => !/^([/*!]|M|\d{5,6})$/.test(text));
}

function readStatement(tokens: Token[], syntax: Syntax): Effect[] {
  const reader = new TokenReader(tokens, syntax.tables);
  if (tokens.length === 0) return [];
  if (reader.accept('create')) return readCreate(reader);
  if (reader.accept('drop')) return readDrop(reader);
  if (reader.accept('alter')) return readAlter(reader);
  if (reader.accept('rename')) return readRename(reader);
  if (reader.accept('insert', 'replace', 'update', 'delete', 'truncate', 'copy')) return readWrite(reader);
  if (reader.accept('use')) return readUse(reader);
  if (reader.accept('do')) return readBlock(reader.rest, syntax);
  // A new search path or role changes what every table is called. MariaDB's SET STATEMENT runs another statement.
  if (reader.accept('set')) return tokens.some(({ text }) => RESOLVING_SETTINGS.test(text)) ? UNKNOWN : [];
  if (reader.accept('select')) return onlyReads(tokens) ? [] : UNKNOWN;
  if (reader.accept('comment', 'grant', 'revoke', 'show', 'pragma', 'analyze', 'lock', 'release')) return [];
  return readTransactionControl(reader);
}

function readWrite(reader: TokenReader): Effect[] {
  reader.accept('or replace', 'or ignore', 'or abort', 'or fail', 'or rollback');
  reader.skip('low_priority', 'high_priority', 'ignore', 'into', 'from', 'table', 'only');
  const table = reader.table();
  return table ? [{ kind: 'write', table }] : UNKNOWN;
}

function readUse(reader: TokenReader): Effect[] {
  const schema = reader.name();
  return schema === undefined ? UNKNOWN : [{ kind: 'use', schema }, ...UNKNOWN];
}

/** Whether a SELECT neither makes a table nor calls a function that might. */
function onlyReads(tokens: Token[]): boolean {
  return tokens.every((token, i) => {
    const word = token.text.toLowerCase();
    const isCall = token.type !== 'symbol' && tokens[i + 1]?.text === '(';
    return isCall ? READING_CALLS.has(word) : word !== 'into';
  });
}

function readTransactionControl(reader: TokenReader): Effect[] {
  if (reader.accept('savepoint')) return [{ kind: 'savepoint', savepoint: reader.peek() }];
  if (reader.accept('commit', 'end')) return [{ kind: 'commit' }];
  if (reader.accept('begin not atomic')) return UNKNOWN;
  if (reader.accept('begin', 'start transaction')) return [{ kind: 'begin' }];
  if (!reader.accept('rollback', 'abort')) return UNKNOWN;
  reader.skip('work', 'transaction');
  if (!reader.accept('to')) return [{ kind: 'rollback' }];
  reader.accept('savepoint');
  return [{ kind: 'rollback-to', savepoint: reader.peek() }];
}

/**
 * PostgreSQL's DO block. It may skip the statements that it holds and run others, but there the tables' ids show what
 * became of each table, and the statements only add how.
 */
function readBlock(tokens: Token[], syntax: Syntax): Effect[] {
  const effects = statementsOfBlock(tokens, syntax).flatMap((statement) => readStatement(statement, syntax));
  return [...effects, ...UNKNOWN];
}

/** The CREATE, DROP and ALTER statements in a DO block. */
export function statementsOfBlock(tokens: Token[], syntax: Syntax): Token[][] {
  const body = tokens.find(({ type, text }) => type === 'quoted' && /['$]$/.test(text));
  if (!body) return [];
  return splitAt(tokenize(unquote(body), syntax.script), ';').flatMap((statement) => {
    // A statement may follow BEGIN, IF … THEN or the like with no semicolon in between.
    const start = statement.findIndex(({ text }) => /^(create|drop|alter)$/i.test(text));
    return start === -1 ? [] : [statement.slice(start)];
  });
}
