import type { Backend } from '../backends/backend.js';
import type { OtherWriters, Session } from '../backends/session.js';
import type { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import { Store } from './store.js';

/** Users' databases hold these tables. Changing one means raising this number and migrating the older format. */
const FORMAT = 1;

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

// seed_meta comes last, so that its presence vouches for the others where DDL cannot roll back.
const STORES = [migrationStore, tableStore, hookStore, rowStore, metaStore];

export type EntryOf<S extends (typeof STORES)[number]> = Awaited<ReturnType<S['all']>>[number];

export const isLedgerTable = (name: string): boolean => STORES.some((store) => store.name === name);

const TABLE_NAMES = STORES.map(({ name }) => name);

function nameClash(name: string): SeedError {
  return new SeedError(
    `This database has a table of its own called ${name}. postmigrate keeps its records under that name, and under ` +
      `${TABLE_NAMES.filter((other) => other !== name).join(', ')}. Rename the table. Nothing was changed.`,
  );
}

/** Refuses a table that has the name of one of the ledger's, and other columns. */
export function checkLedgerName(name: string, columns: string[]): void {
  if (STORES.find((store) => store.name === name)?.fits(columns) === false) throw nameClash(name);
}

/** The ledger's own settings, or nothing if the database has no ledger. It refuses a newer format. */
export async function readMeta(session: Session): Promise<Map<string, string> | undefined> {
  const table = await session.catalog.findTable(metaStore.name);
  if (!table) return undefined;
  const fits = metaStore.fits(table.columns);
  const meta = new Map((fits ? await metaStore.all(session) : []).map(({ name, value }) => [name, value]));
  // One further along the search path is another tenant's, unless it was made under this very path.
  if (table.place === 'further' && meta.get('search_path') !== (await session.catalog.searchPath())) return undefined;
  // Where DDL cannot roll back, a run may have died between making the table and filling it.
  if (fits && table.columns.length === 2 && meta.size === 0) return undefined;
  const format = meta.get('format');
  if (format === String(FORMAT)) return meta;
  if (format === undefined || !/^\d+$/.test(format)) throw nameClash(metaStore.name);
  throw new SeedError(
    `The seed_ tables in this database have format ${format}, from a newer postmigrate. ` +
      `This one reads format ${FORMAT}. Upgrade postmigrate.`,
  );
}

/** Such a role can still run `status`, dumps and loads. seed_rows has values from tables that it may not read. */
const closingTo = (others: OtherWriters): string =>
  `${others.revoke(TABLE_NAMES, 'writing')}; ${others.revoke([rowStore.name], 'all')}`;

export async function createLedger(session: Session, backend: Backend): Promise<void> {
  if (!(await session.catalog.hasHome())) {
    throw new SeedError(
      `No schema on the search path (${await session.catalog.searchPath()}) exists, or this user may use none. Create it first.`,
    );
  }
  for (const name of TABLE_NAMES) {
    const table = await session.catalog.findTable(name);
    if (table?.place === 'home') checkLedgerName(name, table.columns);
  }
  await session.transaction('write', async () => {
    for (const store of STORES) await session.execute(store.definition(backend));
    // Default privileges may have opened the new tables to other roles.
    const others = await session.catalog.otherWriters(TABLE_NAMES);
    if (others) await session.execute(closingTo(others));
    await metaStore.add(session, [
      { name: 'format', value: String(FORMAT) },
      { name: 'search_path', value: await session.catalog.searchPath() },
    ]);
  });
}

/** A grant on a ledger that exists may be deliberate, as for a second role that deploys, so it is only reported. */
export async function warnOfOtherWriters(session: Session, log: Log): Promise<void> {
  const others = await session.catalog.otherWriters(TABLE_NAMES);
  if (!others) return;
  log.warn(
    `${others.roles.join(', ')} can write the seed_ tables, which hold SQL that this user runs. ` +
      `Unless that is meant, run: ${closingTo(others)}`,
  );
}

/** Drops all that the ledger knows of tables that are gone. */
export async function forgetTables(session: Session, names: string[]): Promise<void> {
  const entries = names.map((name) => ({ table_name: name }));
  for (const store of [tableStore, hookStore, rowStore]) await store.remove(session, entries, ['table_name']);
}

/** An archive's rows are no longer `initial_data`'s to prune. */
export async function renameTable(
  session: Session,
  from: string,
  to: string,
  { isArchive }: { isArchive: boolean },
): Promise<void> {
  const moved = <Entry>(entries: Entry[]): Entry[] => entries.map((entry) => ({ ...entry, table_name: to }));
  await forgetTables(session, [to]);
  await tableStore.add(session, moved(await tableStore.all(session, from)));
  await hookStore.add(session, moved(await hookStore.all(session, from)));
  const rows = moved(await rowStore.all(session, from));
  await rowStore.add(session, isArchive ? rows.map((row) => ({ ...row, installed: 0 })) : rows);
  await forgetTables(session, [from]);
}

const alteredName = (app: string, migration: string): string => `altered ${app} ${migration}`.slice(0, 255);

/** Notes which tables a migration has altered, since undoing it may break what their hooks made. */
export async function noteAltered(session: Session, app: string, migration: string, tables: string[]): Promise<void> {
  const entry = { name: alteredName(app, migration), value: JSON.stringify(tables) };
  await (tables.length > 0 ? metaStore.put(session, [entry]) : metaStore.remove(session, [entry]));
}

export function alteredBy(meta: Map<string, string>, app: string, migration: string): string[] {
  return JSON.parse(meta.get(alteredName(app, migration)) ?? '[]') as string[];
}

/** For a migration that has failed to make a table, because the ledger has the name. */
export function ledgerNameHint(message: string): string {
  const name = /(\w+)['"`]? already exists/.exec(message)?.[1];
  return name && isLedgerTable(name)
    ? `\npostmigrate keeps its own records in ${name}. Give the table another name.`
    : '';
}
