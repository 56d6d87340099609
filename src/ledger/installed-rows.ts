import { createHash } from 'node:crypto';
import type { Value } from '../values/types.js';

/** The JSON in `seed_rows.content`: what `initial_data` last gave one row. Users' databases hold this format. */
export interface InstalledContent {
  /** By column name. They include the row's key. */
  values: Record<string, Value>;
  /** By field name, the keys of the linked rows. */
  lists?: Record<string, string[]>;
  /** A run has seen that someone deleted the row, so a row that has its key now is another row. */
  deleted?: true;
}

/** What `initial_data` last gave one row, as `seed_rows` holds it. */
export interface InstalledRow {
  table_name: string;
  row_key: string;
  /** An `InstalledContent`, as JSON. */
  content: string;
  /** 1 if `initial_data` inserted the row, and 0 if it found the row there. */
  installed: number;
}

export type InstalledRowKey = Pick<InstalledRow, 'table_name' | 'row_key'>;

export interface InstalledRowReader {
  /** Streams the entries of every table, under the names that the tables and their columns have now. */
  scan(): AsyncIterable<InstalledRow[]>;
}

export interface InstalledRowWriter {
  /** Adds the entries, in place of any with the same key. */
  put(entries: InstalledRow[]): Promise<void>;
  remove(keys: InstalledRowKey[]): Promise<void>;
}

/** The `row_key` of a new entry in `seed_rows`: a hash of the names and values of the columns that identify the row. */
export function rowKeyOf(columnNames: string[], { values }: InstalledContent): string {
  const pairs = columnNames.map((name) => [name, values[name]]);
  return createHash('sha256').update(JSON.stringify(pairs)).digest('hex');
}
