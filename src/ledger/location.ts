// Where the ledger is. That is beside the project's tables, unless a database with schemas has it in another one.
import type { Schemas } from '../backends/catalog.js';
import type { Session } from '../backends/session.js';
import type { ProjectConfig } from '../config/project-config.js';
import { SeedError } from '../errors/seed-error.js';
import { META, metaStore, storesIn, type Stores } from './format.js';
import { readMeta, type Meta, type MetaOptions } from './meta.js';

export interface FoundLedger {
  stores: Stores;
  meta: Meta;
}

/** Where a new ledger is to go. */
export interface LedgerPlace {
  stores: Stores;
  /** The entries by which it is found again. */
  entries: { name: string; value: string }[];
}

/** The ledger of the connection's tables, if they have one. */
export async function findLedger(
  session: Session,
  config: ProjectConfig,
  options?: MetaOptions,
): Promise<FoundLedger | undefined> {
  const { schemas } = session.catalog;
  const stores = storesIn(undefined);
  const meta = await readMeta(session, stores, options);
  if (meta) return { stores, meta };

  const elsewhere = schemas && (await findElsewhere(session, schemas, config));
  const metaElsewhere = elsewhere && (await readMeta(session, elsewhere, options));
  return metaElsewhere && { stores: elsewhere, meta: metaElsewhere };
}

/**
 * A ledger in another schema may be another tenant's. It is ours if it was made for our search path, and either the
 * settings name its schema or they once did.
 */
async function findElsewhere(session: Session, schemas: Schemas, config: ProjectConfig): Promise<Stores | undefined> {
  const named = [config.settings.ledgerSchema, config.knex.migrations?.schemaName];
  const holders = await schemas.withTable(metaStore.name, metaStore.columnNames);
  const namedHolders = holders.filter(({ name }) => named.includes(name));
  const otherHolders = holders.filter(({ name, isReadable }) => !named.includes(name) && isReadable);
  if (namedHolders.length + otherHolders.length === 0) return undefined;

  const searchPath = await session.catalog.searchPath();
  const home = await schemas.home();
  for (const { name } of [...namedHolders, ...otherHolders]) {
    const stores = storesIn(schemas.quote(name));
    const entries = await stores.meta.all(session);
    const valueOf = (key: string): string | undefined => entries.find((entry) => entry.name === key)?.value;
    const served = valueOf(META.servedSchema);
    const isForOurPath = valueOf(META.searchPath) === searchPath || (served !== undefined && served === home?.name);
    if (isForOurPath && (named.includes(name) || served !== undefined)) return stores;
  }
  return undefined;
}

/** Chooses the place of a new ledger, and makes its schema if that is missing. */
export async function placeLedger(session: Session, { settings, knex }: ProjectConfig): Promise<LedgerPlace> {
  const { schemas } = session.catalog;
  const searchPath = await session.catalog.searchPath();
  const entries = [{ name: META.searchPath, value: searchPath }];
  if (!schemas) return { stores: storesIn(undefined), entries };

  const home = await schemas.home();
  // A role may own nothing but the schema of knex's history.
  const schema = settings.ledgerSchema ?? (home?.mayCreate ? undefined : knex.migrations?.schemaName);
  if (schema === undefined) {
    if (!home) {
      throw ledgerError(
        `No schema on the search path (${searchPath}) exists, or this user may use none. Create it first.`,
      );
    }
    if (home.mayCreate) return { stores: storesIn(undefined), entries };
    throw ledgerError(
      `This user may not create tables in the schema "${home.name}". Have its owner run: ` +
        `grant create on schema ${schemas.quote(home.name)} to <user>;`,
    );
  }

  const stores = storesIn(schemas.quote(schema));
  if (await session.catalog.findTable(stores.meta.sql)) {
    throw ledgerError(
      `The schema "${schema}" has a ${metaStore.name} already, which was not made for the search path ${searchPath}. ` +
        'Give each search path a ledgerSchema of its own. Nothing was changed.',
    );
  }
  if (settings.ledgerSchema === undefined) return { stores, entries };
  await schemas.create(schema);
  return { stores, entries: [...entries, { name: META.servedSchema, value: home?.name ?? '' }] };
}

const ledgerError = (message: string): SeedError => new SeedError(message, { code: 'SEED_LEDGER' });
