import type { Knex } from 'knex';
import type { ColumnType } from '../values/types.js';
import type { ScriptDialect } from './script/statement.js';
import type { Session } from './session.js';

export type BackendName = 'sqlite3' | 'postgresql' | 'mysql';

/** A driver's connection options, after knex has parsed a URL or called a connection function. */
export type ConnectionSettings = Record<string, unknown>;

/** The pieces of SQL that make a filter give the same rows on every database. */
export interface SqlDialect {
  quote(name: string): string;
  /** A literal for the bytes that these hexadecimal digits spell. */
  bytes(hex: string): string;
  /** A column as text that compares by code point. */
  text(column: string, type: ColumnType): string;
  /** A column in the form that compares rightly with a bound value of its type. */
  comparable(column: string, type: ColumnType): string;
  lower(text: string): string;
  /** Where `needle` starts in `text`, from 1, or 0. */
  position(text: string, needle: string): string;
  lastCharacters(text: string, count: number): string;
}

/** A lock that the operating system or the server frees when its holder dies. */
export interface Mutex {
  tryAcquire(): Promise<boolean>;
  /** Rejects if the lock has been lost. */
  check(): Promise<void>;
  close(): Promise<void>;
}

/** Makes and drops whole databases beside the configured one. */
export interface Server {
  /** Settings that connect to the database `name`. */
  settingsFor(name: string): ConnectionSettings;
  urlFor(name: string): string;
  /** The databases whose names start with `seed_`. */
  list(): Promise<string[]>;
  create(name: string): Promise<void>;
  drop(name: string): Promise<void>;
  /** A lock on the server as a whole, held until the server is closed. */
  tryLock(): Promise<boolean>;
  /** Makes a finished database a template, which can be copied and restored from. */
  seal(name: string): Promise<void>;
  isSealed(name: string): Promise<boolean>;
  copy(template: string, name: string): Promise<void>;
  close(): Promise<void>;
}

export interface MigrationRun {
  knex: Knex;
  /** Borrows a connection from the pool. */
  session<Result>(work: (session: Session) => Promise<Result>): Promise<Result>;
  transactional: boolean;
  /** Ledger writes. In a transactional run they commit with the migration. */
  before(session: Session): Promise<void>;
  after(session: Session): Promise<void>;
  migrate(knex: Knex): Promise<unknown>;
  /** Hears any statement that the backend adds to the migration's own. */
  onStatement?: (sql: string) => void;
}

/** All that differs between databases. Code outside this folder asks what a backend can do, never which it is. */
export interface Backend {
  name: BackendName;
  /** The npm package that knex loads. */
  driver: string;
  hasTransactionalDdl: boolean;
  /** The type of a column for text of any length, and what a table's definition ends with. */
  ledgerDdl: { longText: string; tableOptions: string };
  script: ScriptDialect;
  sql: SqlDialect;
  /** Defaults for a knex configuration. */
  defaults: Knex.Config;
  /** The database's name and place, with no password. */
  describe(settings: ConnectionSettings): string;
  /** Whether connecting would create the database. */
  isAbsent?(settings: ConnectionSettings): boolean;
  /** Whether a failure to connect may pass if we wait. */
  isStarting(error: unknown): boolean;
  isDisconnect(error: unknown): boolean;
  openSession(connection: unknown): Session;
  openMutex(client: Knex.Client): Promise<Mutex>;
  openServer(client: Knex.Client): Promise<Server>;
  runMigration(run: MigrationRun): Promise<void>;
  /** Runs users' scripts in one transaction, where that takes more than opening one. `source` is their text. */
  runScripts?(run: MigrationRun, source: string): Promise<void>;
  /** Stops what a connection is running. Absent where statements run inside this process. */
  cancel?(connection: unknown, client: Knex.Client): Promise<void>;
  /** Statements that drop these tables, whatever refers to what among them. */
  dropTables(tables: string[]): string[];
}
