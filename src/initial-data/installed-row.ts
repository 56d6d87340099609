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

/** The `row_key` of a new entry in `seed_rows`: a hash of the names and values of the columns that identify the row. */
export function rowKeyOf(columnNames: string[], { values }: InstalledContent): string {
  const pairs = columnNames.map((name) => [name, values[name]]);
  return createHash('sha256').update(JSON.stringify(pairs)).digest('hex');
}
