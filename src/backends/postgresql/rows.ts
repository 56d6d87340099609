import type { Column, Row, Table } from '../schema.js';
import { quote } from './driver.js';
import { decoder, encoder } from './types.js';

/** Leaves out the rows of tables that inherit from this one, which are tables in their own right. */
export const only = (table: Table): string => (table.partitioned ? table.sql : `only ${table.sql}`);

/** A key of any width can then be compared, and still by the index. */
export const keyType = (column: Pick<Column, 'type' | 'castTo'>): string =>
  column.type.kind === 'integer' ? 'bigint' : (column.castTo ?? 'text');

/** Rows as a relation `v(c0, c1, …, place)` of text, bound as one array a column. */
export function relation(columns: Column[], rows: Row[], parameters: unknown[]): string {
  const arrays = columns.map(({ type }, i) => {
    const encode = encoder(type);
    const values = rows.map((row) => (encode && row[i] != null ? encode(row[i]) : row[i]));
    return `$${parameters.push(values)}::text[]`;
  });
  if (arrays.length === 0) return `generate_series(1, ${rows.length}) v(place)`;
  return `unnest(${arrays.join()}) with ordinality v(${columns.map((_, i) => `c${i}`).join()}, place)`;
}

export function decodeRows(rows: Row[], columns: Column[]): Row[] {
  for (const [i, { type }] of columns.entries()) {
    const decode = decoder(type);
    if (decode) for (const row of rows) if (row[i] != null) row[i] = decode(row[i]);
  }
  return rows;
}

/** With `period`, the last column need only overlap. */
export const joinOn = (by: Column[], { period = false } = {}): string[] =>
  by.map((column, i) => {
    const operator = period && i === by.length - 1 ? '&&' : '=';
    return `t.${quote(column.name)} ${operator} v.c${i}::${keyType(column)}`;
  });
