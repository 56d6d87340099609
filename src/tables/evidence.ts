import type { TableEffect } from '../backends/statements/effects.js';

export interface KnownColumn {
  name: string;
  /** The database's own identity for it, where there is one. */
  id?: string;
}

export interface KnownTable {
  /** `schema.table` where the connection would not find it by its bare name. */
  name: string;
  /** The catalog gives these three. Of a table that only the ledger knows, they are unknown. */
  localName?: string;
  schema?: string;
  id?: string;
  /** Given for the tables whose columns are to be followed. */
  columns?: KnownColumn[];
}

/** The two things that a table can be given, and that must not be given to it twice. */
export interface Contents {
  hook: boolean;
  rows: boolean;
}

/** What a table's columns, rows and counter say of whether it is a missing table under a new name. */
export type Likeness = 'same' | 'different' | 'unsure';

/** All that is known of how the tables got from one state to another. Whatever is left out is taken to be nothing. */
export interface Evidence {
  before: KnownTable[];
  after: KnownTable[];
  /** What the statements that ran in between did, if this run saw them. */
  effects?: TableEffect[];
  /** Table names that differ only in case are the same name. */
  ignoresCase?: boolean;
  /** Tables that had gone earlier and kept their records, each with the tables that might be it. */
  missing?: Map<string, string[]>;
  /** What the ledger holds for each earlier table. */
  recorded?: Map<string, Contents>;
  /** What the project's files have for each present table. */
  wanted?: Map<string, Contents>;
  /** The present tables that have no rows, among those whose name an earlier table had. */
  empty?: Set<string>;
  /** The earlier tables whose migration knex has rolled back. */
  rolledBack?: Set<string>;
  /** The `renamedFrom` settings, by present table. */
  renamedFrom?: Map<string, string | null>;
  /** By earlier table, and then by present table. */
  likeness?: Map<string, Map<string, Likeness>>;
}
