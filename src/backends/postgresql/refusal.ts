import type { DatabaseError } from 'pg';
import { HIDDEN, looksSecret } from '../../errors/secrets.js';
import { codeOf } from '../../errors/seed-error.js';
import { columnsMentioned, type Refusal } from '../refusal.js';
import { columnsNamed, type Column, type Table } from '../schema.js';

/** The SQLSTATEs, or their classes, by which the server refuses a row. */
const REFUSAL_STATES = [
  '22', // Bad data
  '23', // A broken constraint
  'P0', // A trigger's RAISE
  '42601', // A type's own syntax
  '428C9', // A value for a generated column
  '54000', // A value that is too large
  'XX000', // What an extension's type raises
];

/** A clash under an exclusion constraint, like one on a unique key, may end once another row has moved. */
const KINDS: Record<string, Refusal['kind']> = { '23505': 'unique', '23P01': 'unique', '23503': 'reference' };

/** The start of a detail such as "Key (blog, slug)=(1, news) already exists." It captures the list of columns. */
const KEY_DETAIL = /^Key \((.*?)\)=/;

/** The names of the columns at fault, where the error gives them outright. */
function reportedColumnNames({ column, detail }: DatabaseError): string[] | undefined {
  if (column) return [column];
  const list = detail === undefined ? undefined : KEY_DETAIL.exec(detail)?.[1];
  return list?.split(', ').map((name) => name.replace(/^"|"$/g, ''));
}

function mentionsType(message: string, { type }: Column): boolean {
  // A dot stands in for each character that a pattern might read as an operator.
  const pattern = type.name.replace(/\W/g, '.');
  return new RegExp(`\\b${pattern}\\b`).test(message);
}

function columnsAtFault(error: DatabaseError, table: Table): Column[] {
  const names = reportedColumnNames(error);
  const reported = names && columnsNamed(table, names);
  if (reported) return reported;
  if (error.constraint) return columnsMentioned(table, error.constraint);
  return table.columns.filter((column) => mentionsType(error.message, column));
}

/** Why the server refused a row of the table, or nothing if the error is not about the row. */
export function refusalOf(error: unknown, table: Table): Refusal | undefined {
  const code = codeOf(error);
  if (code === undefined || !REFUSAL_STATES.some((state) => code.startsWith(state))) return undefined;
  const serverError = error as DatabaseError;
  return { kind: KINDS[code] ?? 'value', message: serverError.message, columns: columnsAtFault(serverError, table) };
}

function withoutSecretValues(detail: string): string {
  const columns = KEY_DETAIL.exec(detail)?.[1];
  return columns !== undefined && looksSecret(columns) ? `Key (${columns})=(${HIDDEN})` : detail;
}

/**
 * Adds the table and the detail to an error's message. A deferred constraint fails at the commit, where only the server
 * knows which table and value it was.
 */
export function withDetail(error: unknown): unknown {
  const serverError = error as DatabaseError;
  const { message, table, detail } = serverError;
  if (table && detail) serverError.message = `${table}: ${message}. ${withoutSecretValues(detail)}`;
  return serverError;
}
