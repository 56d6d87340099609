/** What `initial_data` last gave one row, as `seed_rows` holds it. */
export interface InstalledRow {
  table_name: string;
  row_key: string;
  /** JSON: `{ values, lists, deleted }`. */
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
