import type { Knex } from 'knex';
import type { ConnectionSettings } from '../config/connection/settings.js';
import type { SeedError } from '../errors/seed-error.js';
import type { KnexClient, StandIn } from '../knex/internals.js';
import type { ColumnType } from '../values/types.js';
import type { Cluster } from './cluster.js';
import type { MigrationTarget, MigratorWork } from './migration.js';
import type { Mutex } from './mutex.js';
import type { SchemaHost } from './schema-host.js';
import type { Bind } from './reader.js';
import type { Column } from './schema.js';
import type { ScriptDialect } from './script/statement.js';
import type { Session } from './session.js';
import type { TableDialect } from './statements/effects.js';
import type { WriteKind, WriteObstacle } from './write-obstacle.js';

export type BackendName = 'sqlite3' | 'postgresql' | 'mysql';

/** SQL that is compared with values, and the column whose type those are bound as. */
export interface Operand {
  sql: string;
  column: Pick<Column, 'type' | 'castTo'>;
}

/** The pieces of SQL that make a filter give the same rows on every database. */
export interface SqlDialect {
  quote(name: string): string;
  /** A literal for the bytes that these hexadecimal digits spell. */
  bytes(hex: string): string;
  /** A column as text that compares by code point. */
  text(column: string, type: ColumnType): string;
  /** A column in the form that compares rightly with a bound value of its type. */
  comparable(column: string, type: ColumnType): string;
  /** Whether the operands equal one of the rows, of which there may be any number. Values are compared as bound ones are. */
  isInLongList(operands: Operand[], rows: string[][], bind: Bind): string;
  /** A referring column under the collation of the key that it refers to, on a database that must be told of that. */
  collated?(column: string, collation: string | undefined): string;
  /** The operator by which two periods overlap, on a database that has periods. */
  overlaps?: string;
  lower(text: string): string;
  /** Where `needle` starts in `text`, from 1, or 0. */
  position(text: string, needle: string): string;
  lastCharacters(text: string, count: number): string;
}

/** A connection whose statement is waiting for a lock. */
export interface Waiter {
  id: string;
  /** The TCP port that it comes from, as the server sees it. */
  port?: number;
  cancel(): Promise<unknown>;
}

/** Makes and drops whole databases beside the configured one. */
export interface Server {
  /** Settings that connect to the database `name`. */
  settingsFor(name: string): ConnectionSettings;
  urlFor(name: string): string;
  /** Why no database should be made here. Absent where the databases are not kept with the configured one. */
  findWriteObstacle?(): Promise<WriteObstacle | undefined>;
  /** The databases whose names start with `seed_`. */
  list(): Promise<string[]>;
  create(name: string): Promise<void>;
  /** The statement that lets this user make databases, if `error` is a refusal for lack of that right. */
  grantFor?(error: unknown): Promise<string | undefined>;
  drop(name: string): Promise<void>;
  /** A lock on the server as a whole, held until the server is closed. */
  tryLock(): Promise<boolean>;
  /** Makes a finished database a template, which can be copied and restored from. */
  seal(name: string): Promise<void>;
  isSealed(name: string): Promise<boolean>;
  copy(template: string, name: string): Promise<void>;
  close(): Promise<void>;
}

/** All that differs between databases. Code outside this folder asks what a backend can do, never which it is. */
export interface Backend {
  name: BackendName;
  /** The command that installs the package which knex loads. */
  installCommand(): string;
  /** Wraps the call in which knex loads that package. */
  loadDriver?<Result>(load: () => Result): Result;
  /** Throws for a release of that package which would crash the process. */
  checkDriver?(driver: unknown): void;
  /** Serves knex's older client for this database, whose own driver we cannot use. */
  standIn?: StandIn;
  hasTransactionalDdl: boolean;
  /** Without row locks, a transaction that has written anything keeps out every other writer. */
  hasRowLocks: boolean;
  /** Runs side by side share a pooler's few connections, so none may hold a second while it waits for a first. */
  hasScarceConnections?: boolean;
  /** The type of a column for text of any length, and what a table's definition ends with. */
  ledgerDdl: { longText: string; tableOptions: string };
  script: ScriptDialect;
  sql: SqlDialect;
  tables: TableDialect;
  /** Defaults for a knex configuration. */
  defaults: Knex.Config;
  /** The name and place of the database that these settings ask for, with no password. */
  describe(settings: ConnectionSettings): string;
  /** The same for the database that a connection has reached, as its server reports it. */
  identify(connection: unknown): Promise<string>;
  /** What people call that database, the usual name first. */
  namesOf(connection: unknown): Promise<string[]>;
  /** A URL by which another program reaches the same tables. A database in memory has none. */
  urlOf(settings: ConnectionSettings, config: Knex.Config): string | undefined;
  /** Settings that reach the same database as a connection, where the connection shows them all. */
  settingsOf?(connection: unknown): ConnectionSettings;
  /** Whether the server refused a connection for having TLS, or for lacking it. */
  refusesTransport?: (error: unknown) => boolean;
  /** A better error than the driver's, for one that is not installed as it should be. */
  explainDriver?(error: unknown): SeedError | undefined;
  /** Whether connecting would create the database. */
  isAbsent?(settings: ConnectionSettings): boolean;
  /** Whether a failure to connect says that the server has no such database. */
  isUnknownDatabase?(error: unknown): boolean;
  /** The URL's parameter for the authority that has signed the server's certificate. */
  authorityParameter?: string;
  /** What to do about a failure to connect, where the server's message doesn't say. */
  connectAdvice?(error: unknown): string | undefined;
  /** The same for a statement that has failed. */
  statementAdvice?(error: unknown): string | undefined;
  /** Whether a failure to connect may pass if we wait. */
  isStarting(error: unknown): boolean;
  isDisconnect(error: unknown): boolean;
  /** Whether a statement has failed because another transaction has locked its rows. */
  isLockedOut(error: unknown): boolean;
  /** Why such a write must not begin on this connection, if there is a reason. */
  findWriteObstacle(connection: unknown, kind: WriteKind): Promise<WriteObstacle | undefined>;
  /** With `client`, the session may open a second connection for work that its transaction cannot hold. */
  openSession(connection: unknown, client?: KnexClient): Session;
  /** The cluster that a connection's server is a node of, where that changes how commands must work. */
  findCluster?(connection: unknown, client: KnexClient): Promise<Cluster | undefined>;
  openMutex(client: KnexClient): Promise<Mutex>;
  openServer(client: KnexClient, settings: ConnectionSettings): Promise<Server>;
  /** Only a database that has schemas can have tenants in them. `schemas` are those of all its tenants. */
  hostSchemas?(client: KnexClient, connection: unknown, schemas: string[]): Promise<SchemaHost>;
  /** Gives `work` a migrator that runs each migration in a transaction on `session`. */
  migrateInTransactions(knex: Knex, session: Session, work: MigratorWork): Promise<void>;
  migrateWithoutTransactions(target: MigrationTarget, work: MigratorWork): Promise<void>;
  /**
   * Lets the connection's commits return before the disk has them, until the result is called. That is safe against a
   * killed process but not a power cut, so it is only for a database that holds nothing yet.
   */
  deferSyncing?(connection: unknown): () => void;
  /** A statement that does the same for the open transaction alone. A crash may then lose that, but only as a whole. */
  deferSyncSql?: string;
  /** Gives `work` a migrator for users' scripts, where they need more than a transaction. `source` is their text. */
  runScripts?(knex: Knex, session: Session, source: string, work: MigratorWork): Promise<void>;
  /** Stops what a connection is running. Absent where statements run inside this process. */
  cancel?(connection: unknown, client: KnexClient): Promise<void>;
  /** Asks on the connection `asker` who may be waiting for the locks of `holder`. Nobody counts while that runs a statement. */
  findWaiters?(asker: unknown, holder: unknown): Promise<Waiter[]>;
  /** Statements that drop these tables, whatever refers to what among them. */
  dropTables(tables: string[]): string[];
}
