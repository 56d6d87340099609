import type { Column, Row, Table } from '../schema.js';
import { quote } from './driver.js';
import { decoder, encoder } from './types.js';

/** Leaves out the rows of tables that inherit from this one, which are tables in their own right. */
export const only = (table: Table): string => (table.partitioned ? table.sql : `only ${table.sql}`);

/** The columns' quoted names, each after `prefix`. */
export const columnList = (columns: Column[], prefix = ''): string =>
  columns.map(({ name }) => prefix + quote(name)).join(', ');

/** The type to cast a key to. As `bigint`, an integer of any width can be compared, and still by the index. */
export const keyType = (column: Pick<Column, 'type' | 'castTo'>): string =>
  column.type.kind === 'integer' ? 'bigint' : (column.castTo ?? 'text');

/** The values that are bound to one statement. */
export class Parameters {
  readonly values: unknown[] = [];

  /** Binds a value, and gives its placeholder. */
  add(value: unknown): string {
    this.values.push(value);
    return `$${this.values.length}`;
  }

  /** Binds rows as one array of text a column, and gives them as the relation `v(c0, c1, …, place)`. */
  relation(columns: Column[], rows: Row[]): string {
    if (columns.length === 0) return `generate_series(1, ${rows.length}) v(place)`;
    const arrays = columns.map(({ type }, i) => {
      const encode = encoder(type);
      const values = rows.map((row) => (encode && row[i] != null ? encode(row[i]) : row[i]));
      return `${this.add(values)}::text[]`;
    });
    const names = columns.map((_, i) => `c${i}`);
    return `unnest(${arrays.join()}) with ordinality v(${names.join()}, place)`;
  }
}

/** Respells the server's text as values, in place. */
export function decodeRows(rows: Row[], columns: Column[]): Row[] {
  for (const [i, { type }] of columns.entries()) {
    const decode = decoder(type);
    if (!decode) continue;
    for (const row of rows) {
      if (row[i] != null) row[i] = decode(row[i]);
    }
  }
  return rows;
}

/** For each column, the condition that joins the table `t` to the relation `v`. With `period`, the last need only overlap. */
export function joinConditions(by: Column[], { period = false } = {}): string[] {
  return by.map((column, i) => {
    const operator = period && i === by.length - 1 ? '&&' : '=';
    return `t.${quote(column.name)} ${operator} v.c${i}::${keyType(column)}`;
  });
}
