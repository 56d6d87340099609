// The seed_ tables. Only `Ledger` writes them.
import { Store, type EntryOf } from './store.js';

/** Users' databases hold these tables. Changing one means raising this number and migrating the older format. */
export const FORMAT = 1;

export const metaStore = new Store('seed_meta', { name: 'name', value: 'text' }, ['name']);

export const migrationStore = new Store(
  'seed_migrations',
  { app: 'name', name: 'name', position: 'number', applied_at: 'name' },
  ['app', 'name'],
);

/** `app` and `migration` are empty where the table's maker is not known. */
export const tableStore = new Store(
  'seed_tables',
  { table_name: 'name', app: 'name', migration: 'name', announced: 'number' },
  ['table_name'],
);

/** A hook is known by its table and its scope, so that its file can move to another app without running again. */
export const hookStore = new Store(
  'seed_hooks',
  {
    table_name: 'name',
    scope: 'name',
    file: 'text',
    checksum: 'name',
    up_checksum: 'name',
    down_sql: 'text',
    position: 'number',
    ran_at: 'name',
  },
  ['table_name', 'scope'],
);

/** What `initial_data` last gave each row. `installed` is 0 for a row that was there before. */
export const rowStore = new Store(
  'seed_rows',
  { table_name: 'name', row_key: 'name', content: 'text', installed: 'number' },
  ['table_name', 'row_key'],
);

/**
 * The key of the stamp of initial data. It holds values of rows, so it is kept in seed_rows, which other roles cannot read.
 * No model can have this table's name, so a release that knows no stamps passes over the entry.
 */
export const STAMP_KEY = { table_name: rowStore.name, row_key: 'stamp 1' };

/** The ledger's tables in one place. */
export interface Stores {
  /** They are found by their bare names. */
  isOnPath: boolean;
  meta: typeof metaStore;
  migrations: typeof migrationStore;
  tables: typeof tableStore;
  hooks: typeof hookStore;
  rows: typeof rowStore;
}

type StoreName = Exclude<keyof Stores, 'isOnPath'>;

/** `schemaSql` is a schema's quoted name. */
export function storesIn(schemaSql: string | undefined): Stores {
  return {
    isOnPath: schemaSql === undefined,
    meta: metaStore.in(schemaSql),
    migrations: migrationStore.in(schemaSql),
    tables: tableStore.in(schemaSql),
    hooks: hookStore.in(schemaSql),
    rows: rowStore.in(schemaSql),
  };
}

/** In the order in which they are made. seed_meta is last, so that it vouches for the others where DDL cannot roll back. */
export function listStores({ migrations, tables, hooks, rows, meta }: Stores): Stores[StoreName][] {
  return [migrations, tables, hooks, rows, meta];
}

export const STORES = listStores(storesIn(undefined));

export type MigrationRecord = EntryOf<typeof migrationStore>;
export type TableRecord = EntryOf<typeof tableStore>;
export type HookRecord = EntryOf<typeof hookStore>;

/** The names of the entries in seed_meta. A release ignores the entries that it doesn't know. */
export const META = {
  format: 'format',
  /** The search path under which the ledger was made. */
  searchPath: 'search_path',
  /** In a ledger that `ledgerSchema` has placed, the first schema of that path. */
  servedSchema: 'served_schema',
  /** The hook files that a project with no `seed` key had when its ledger was made beside existing tables. */
  inheritedHooks: 'inherited_hooks',
  /** A hash of the `migrator`'s files when it last ran. */
  migratorFiles: 'migrator_files',
  /** Under a `migrator`, pairs of a table's name and its creation mark, by which a reset is noticed. */
  creationMarks: 'creation_marks',
  /** The step that is running, if it may commit in parts. */
  interrupted: 'interrupted',
  /** A copy of knex's history, as pairs of a name and an id. */
  knexHistory: 'knex_history',
  /** Tables that are gone but keep their records, as pairs of a name and the tables that might be it. */
  missingTables: 'missing_tables',
  /** The objects that hooks name but have not made, as pairs of a hook's `up_checksum` and a list of them. */
  unmadeObjects: 'unmade_objects',
  /** The highest `release` setting that a run has had, unless a downgrade has lowered it. */
  release: 'release',
  /** A `RememberedEnvironment`. */
  environment: 'environment',
  /** The tables that a migration altered, in lower case and without their schema. */
  altered: (app: string, migration: string): string => `altered ${app} ${migration}`.slice(0, 255),
};

/** The environment that a database is in. */
export interface RememberedEnvironment {
  name: string;
  /** It counts for a run whose settings don't have this environment. */
  protected: boolean;
}

/** What is stored while a step runs that may commit in parts. */
export interface InterruptedStep {
  file: string;
  /** The command that records the step as done. */
  fake: string;
}
