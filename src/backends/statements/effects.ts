import type { Table } from '../schema.js';

/** A table as a statement names it, without quotes. */
export interface TableReference {
  schema?: string;
  name: string;
}

/** What a statement does to a table's existence, name or columns. */
export type TableEffect =
  | { kind: 'create'; table: TableReference; isTemporary?: boolean }
  | { kind: 'drop'; table: TableReference; isTemporary?: boolean }
  | { kind: 'rename'; table: TableReference; to: TableReference }
  | { kind: 'alter'; table: TableReference }
  | { kind: 'add-column'; table: TableReference; column: string; mayBeFilled?: boolean }
  | { kind: 'rename-column'; table: TableReference; column: string; to: string };

export type TransactionEffect =
  { kind: 'begin' | 'commit' | 'rollback' } | { kind: 'savepoint' | 'rollback-to'; savepoint: string };

/** One thing that a statement does. A statement with no effects, such as CREATE INDEX, leaves tables and rows alone. */
export type Effect =
  | TableEffect
  | TransactionEffect
  /** It inserts, updates or deletes the table's rows. */
  | { kind: 'write'; table: TableReference }
  /** MySQL's USE: from here on, a bare name is one in this schema. */
  | { kind: 'use'; schema: string }
  /** It may do anything, as a call to a procedure may. */
  | { kind: 'unknown' };

/** How a database's statements name tables. */
export interface NamingRules {
  /** A name without quotes means that name in lower case. */
  foldsUnquotedNames: boolean;
  /** `ALTER TABLE s.a RENAME TO b` leaves the table in `s`, rather than moving it to the default schema. */
  renameKeepsSchema: boolean;
}

/** What it takes to tell which table is which on one database. */
export interface TableDialect extends NamingRules {
  /** Whether two table names that differ only in case are the same name. */
  ignoresCase(connection: unknown): Promise<boolean>;
  /** The highest id that the table's counter has passed. It is 0 for a counter that was never used, or no counter. */
  lastCountedId(connection: unknown, table: Table): Promise<bigint>;
  /**
   * For each table, a text that changes when the table is dropped and made anew. It may also change when the table is
   * altered, or the whole database is restored.
   */
  creationMarks(connection: unknown): Promise<Map<string, string>>;
  /** Makes sure that no table that is made from now on gets a mark that one has now. It may index the ledger's table. */
  advanceCreationMarks(connection: unknown, ledgerTable: string): Promise<void>;
}
