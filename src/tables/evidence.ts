import type { TableEffect } from '../backends/statements/effects.js';

export interface KnownColumn {
  name: string;
  /** PostgreSQL's column number, which a rename keeps. */
  id?: string;
}

/** A table that only the ledger knows of has nothing but its `name`. */
export interface KnownTable {
  /** `schema.table` where the connection would not find it by its bare name. */
  name: string;
  /** Its name without the schema. */
  localName?: string;
  schema?: string;
  /** PostgreSQL's OID, which a rename keeps. */
  id?: string;
  /** Given only for the tables whose columns are to be followed. */
  columns?: KnownColumn[];
}

/** Whether a table has a SQL hook, and initial data. Neither may be applied to it twice. */
export interface Seeding {
  hook: boolean;
  rows: boolean;
}

/** What a table's columns, rows and auto-increment counter say of whether it is a missing table under a new name. */
export type Likeness = 'same' | 'different' | 'unsure';

/** All that is known of how the tables got from `before` to `after`. An omitted field counts as empty. */
export interface Evidence {
  before: KnownTable[];
  after: KnownTable[];
  /** What the statements that ran in between did, if this run saw them. */
  effects?: TableEffect[];
  /** Table names that differ only in case are the same name. */
  ignoresCase?: boolean;
  /** Tables that disappeared earlier and still have ledger records, each with the tables it may have been renamed to. */
  missing?: Map<string, string[]>;
  /** What the ledger has recorded, by a name in `before` or `missing`. */
  recorded?: Map<string, Seeding>;
  /** What the project's files hold, by a name in `after`. */
  wanted?: Map<string, Seeding>;
  /** The names that are in both `before` and `after`, and whose table now has no rows. */
  empty?: Set<string>;
  /** The names in `before` whose table was made by a migration that knex has rolled back. */
  rolledBack?: Set<string>;
  /** The `renamedFrom` settings, by a name in `after`. Null declares that the table is new. */
  renamedFrom?: Map<string, string | null>;
  /** `likeness.get(old).get(new)` says whether the table `new` looks like the table `old` renamed. */
  likeness?: Map<string, Map<string, Likeness>>;
}

export function hasHookOrRows(seeding: Seeding | undefined): boolean {
  return seeding !== undefined && (seeding.hook || seeding.rows);
}
