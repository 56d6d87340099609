import type { DatabaseError } from 'pg';
import { HIDDEN, looksSecret } from '../../errors/secrets.js';
import { codeOf } from '../../errors/seed-error.js';
import { columnsNamed, type Table } from '../schema.js';
import { columnsMentioned, type Refusal } from '../session.js';

export function refusalOf(error: unknown, table: Table): Refusal | undefined {
  const code = codeOf(error) ?? '';
  // Bad data, broken constraints, a trigger's RAISE, a type's own syntax, and values that are too large.
  if (!/^(22|23|P0|42601|428C9|54000|XX000)/.test(code)) return undefined;
  const { message, column, constraint, detail } = error as DatabaseError;
  const listed = /^Key \((.*?)\)=/
    .exec(detail ?? '')?.[1]
    ?.split(', ')
    .map((name) => name.replace(/^"|"$/g, ''));
  const named = column ? [column] : listed;
  const byType = table.columns.filter(({ type }) => new RegExp(`\\b${type.name.replace(/\W/g, '.')}\\b`).test(message));
  const mentioned = constraint ? columnsMentioned(table, constraint) : byType;
  const kind = code === '23505' ? 'unique' : code === '23503' ? 'reference' : 'value';
  return { kind, message, columns: (named && columnsNamed(table, named)) ?? mentioned };
}

/** A deferred constraint fails at the commit, where only the server knows which table and value it was. */
export function withDetail(error: unknown): unknown {
  const { message, table, detail } = error as DatabaseError;
  if (!table || !detail) return error;
  const shown = detail.replace(/^(Key \((.*?)\)=).*/s, (whole, opening: string, columns: string) =>
    looksSecret(columns) ? `${opening}(${HIDDEN})` : whole,
  );
  return Object.assign(error as Error, { message: `${table}: ${message}. ${shown}` });
}
