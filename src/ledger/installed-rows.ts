import { createHash } from 'node:crypto';
import type { Value } from '../values/types.js';

/**
 * The last known write to a field after that of `initial_data`. A `step` is a migration or a hook. The `database` has
 * answered a load, as a trigger does. A `person` is named only where the field's value would hide the edit.
 */
export type LaterWrite<Content> = { by: 'step' | 'database'; value: Content } | { by: 'person' };

/** The JSON in `seed_rows.content`: what `initial_data` last gave one row. Users' databases hold this format. */
export interface InstalledContent {
  /** By column name. They include the row's key. A value that came from a variable is as `hashSecret` gives it. */
  values: Record<string, Value>;
  /** By field name, the keys of the linked rows. */
  lists?: Record<string, string[]>;
  /** A run has seen that someone deleted the row, so a row that has its key now is another row. */
  deleted?: true;
  /** By column name. */
  writes?: Record<string, LaterWrite<Value>>;
  /** By the name that `linkSetName` gives a list. */
  linkWrites?: Record<string, LaterWrite<string[]>>;
  /** A step made the row, and no record has claimed it yet. */
  provisional?: true;
  /** The environment whose fixtures gave the row, if it is not part of every one. */
  environment?: string;
  /** Only in the entry under `RENAMES_KEY`: for each `$was` that has done its work, the hashes of both keys. */
  renames?: string[];
  /** In the same entry: the hashes of those earlier keys that other records have taken. */
  reusedNames?: string[];
}

/** The `row_key` of the entry that is about a table's renames. It has no values, so it matches no row. */
export const RENAMES_KEY = '$was';

/** Whether a record has given the row. A provisional entry holds only a key, of a row that a step has made. */
export const isFromRecord = ({ provisional, renames }: InstalledContent): boolean => !provisional && !renames;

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
  /** Streams the entries that are stored under these tables' names. */
  scanTables(tables: string[]): AsyncIterable<InstalledRow[]>;
}

export interface InstalledRowWriter {
  add(entries: InstalledRow[]): Promise<void>;
  /** The same, where a savepoint may yet undo it. `add` must follow for the same table before the commit. */
  addEarly(entries: InstalledRow[], onSent?: () => void): Promise<void>;
  remove(keys: InstalledRowKey[]): Promise<void>;
}

/** Text that every database compares and stores as it is, and that is no longer than a hash. */
const SHORT_AND_PLAIN = /^[\w.-]{1,60}$/;

/**
 * The `row_key` of a new entry in `seed_rows`: the name and the value of a short key of one column, and otherwise a hash
 * of the names and values. It is never read, only compared. The value's length comes first, so that rising ids give
 * rising keys, which go into the index much sooner.
 */
export function rowKeyOf(columnNames: string[], { values }: InstalledContent): string {
  const [name = '', second] = columnNames;
  const value = values[name];
  if (second === undefined && typeof value === 'string' && SHORT_AND_PLAIN.test(name + value)) {
    return `${name} ${value.length} ${value}`;
  }
  const pairs = columnNames.map((columnName) => [columnName, values[columnName]]);
  return createHash('sha256').update(JSON.stringify(pairs)).digest('hex');
}
