import type { Client, CustomTypesConfig } from 'pg';
import type { Row } from '../schema.js';

export type Connection = Client;

/** Every value stays the text that the server sent, whatever parsers the application has installed. */
const AS_TEXT = { getTypeParser: () => (text: string) => text } as unknown as CustomTypesConfig;

export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const literal = (text: string): string => `E'${text.replace(/['\\]/g, '$&$&')}'`;

export async function query(db: Connection, text: string, values?: unknown[]): Promise<Row[]> {
  // Several statements give a list of results.
  const result = [await db.query<Row>({ text, values, rowMode: 'array', types: AS_TEXT })].flat();
  return result.at(-1)?.rows ?? [];
}

/** The first row of a query's result, or an empty list if the result has no rows. */
export async function firstRow(db: Connection, text: string, values?: unknown[]): Promise<Row> {
  const rows = await query(db, text, values);
  return rows[0] ?? [];
}

/** A catalog query's rows as objects, by way of JSON so that lists and booleans keep their types. */
export async function catalog<Entry>(db: Connection, sql: string): Promise<Entry[]> {
  const rows = await query(db, `select pg_catalog.json_agg(entry) from (${sql}) entry`);
  return JSON.parse(rows[0]?.[0] ?? '[]') as Entry[];
}
