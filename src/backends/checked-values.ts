// The values that CHECK constraints allow a text column, which is how knex's `enu` makes an enum on most databases.
import type { Backend, BackendName } from './backend.js';
import { columnsNamed, type Column, type Table } from './schema.js';
import type { Session } from './session.js';
import { tokenize, unquote, type Token } from './statements/tokens.js';

export type CheckedValues = Map<Column, string[]>;

export interface CheckSource {
  /** For each table, pieces of SQL that hold its `check (...)` clauses. */
  read(session: Session, tables: Table[]): Promise<{ table: Table; sql: string }[]>;
  /** The text of a string in that SQL, unless the catalog may have garbled it. */
  textOf(literal: Token): string | undefined;
}

const SOURCES: Record<BackendName, () => Promise<{ checks: CheckSource }>> = {
  sqlite3: () => import('./sqlite/checks.js'),
  postgresql: () => import('./postgresql/checks.js'),
  mysql: () => import('./mysql/checks.js'),
};

/** The casts and character sets that a server adds when it prints a condition, in an outline. */
const DECORATION = / : : (text|bpchar|character varying)| _\w+(?= ')/g;
/** The outline of `status in ('a', 'b')` after its column, in each spelling that a server gives it. */
const COMPARISON = /^( in| =| = any array)( ')+$/;
const PUNCTUATION = /^[()[\],]$/;

const isString = ({ type, text }: Token): boolean => type === 'quoted' && text.startsWith("'");

/** The tokens between the parentheses of each `check (...)`. */
function conditionsIn(tokens: Token[]): Token[][] {
  const conditions: Token[][] = [];
  for (const [start, { text }] of tokens.entries()) {
    if (text.toLowerCase() !== 'check' || tokens[start + 1]?.text !== '(') continue;
    const condition: Token[] = [];
    let depth = 1;
    for (const token of tokens.slice(start + 2)) {
      if (token.text === '(') depth++;
      if (token.text === ')') depth--;
      if (depth === 0) break;
      condition.push(token);
    }
    conditions.push(condition);
  }
  return conditions;
}

/** The column and the strings of a condition that is one list of strings, and no more. */
function listIn(condition: Token[], table: Table): { column: Column; literals: Token[] } | undefined {
  const [subject, ...rest] = condition.filter(({ text }) => !PUNCTUATION.test(text));
  const outline = rest.map((token) => (isString(token) ? " '" : ` ${token.text.toLowerCase()}`)).join('');
  if (!subject || isString(subject) || !COMPARISON.test(outline.replace(DECORATION, ''))) return undefined;
  const name = subject.type === 'quoted' ? unquote(subject) : subject.text;
  const column = columnsNamed(table, [name])?.[0];
  return column?.type.kind === 'text' ? { column, literals: rest.filter(isString) } : undefined;
}

/** It costs queries of its own, so `readSchema` doesn't do it. */
export async function readCheckedValues(backend: Backend, session: Session, tables: Table[]): Promise<CheckedValues> {
  const { checks } = await SOURCES[backend.name]();
  const checked: CheckedValues = new Map();
  for (const { table, sql } of await checks.read(session, tables)) {
    const conditions = conditionsIn(tokenize(sql, backend.script));
    for (const { column, literals } of conditions.flatMap((condition) => listIn(condition, table) ?? [])) {
      const values = literals.map((literal) => checks.textOf(literal));
      if (!values.every((value) => value !== undefined)) continue;
      // A value must pass every check on its column.
      const allowed = checked.get(column)?.filter((value) => values.includes(value)) ?? values;
      checked.set(column, [...new Set(allowed)]);
    }
  }
  return checked;
}
