import type { Session } from '../backends/session.js';
import { SeedError } from '../errors/seed-error.js';
import { FORMAT, META, metaStore, type Stores } from './format.js';
import { nameClash } from './names.js';

export type Meta = Map<string, string>;

export interface MetaOptions {
  /** First wait for any commit that an earlier holder of the lock still has on its way. It takes row locks. */
  waitsForCommit?: boolean;
  /** The backend's way to spare that wait a write to the disk. It is only for a reading outside any transaction. */
  deferSyncSql?: string;
}

/**
 * Waits for any other transaction that has locked the format's row, and then keeps others out until this one ends.
 * `alongWith` is a statement to send in the same exchange with the server.
 */
export function lockFormatRow(
  session: Session,
  { meta }: Stores,
  { alongWith }: { alongWith?: string } = {},
): Promise<void> {
  const lock = `select 1 from ${meta.sql} where name = '${META.format}' for update`;
  return session.execute(alongWith ? `${alongWith}; ${lock}` : lock);
}

/** The entries of seed_meta, or nothing if there is no ledger in that place. It refuses a newer format. */
export async function readMeta(session: Session, stores: Stores, options: MetaOptions = {}): Promise<Meta | undefined> {
  const table = await session.catalog.findTable(stores.meta.sql);
  if (!table) return undefined;
  const fits = metaStore.fits(table.columns);
  const readEntries = async (): Promise<Meta> => {
    const entries = fits ? await stores.meta.all(session) : [];
    return new Map(entries.map(({ name, value }) => [name, value]));
  };

  if (stores.isOnPath && table.place === 'further') {
    // A ledger further along the search path is another tenant's, unless it was made under this very path.
    const theirs = await readEntries();
    if (theirs.get(META.searchPath) !== (await session.catalog.searchPath())) return undefined;
  }
  if (fits && options.waitsForCommit) await lockFormatRow(session, stores, { alongWith: options.deferSyncSql });
  const meta = await readEntries();
  // Where DDL cannot roll back, a run may have died between making the table and filling it.
  if (fits && table.columns.length === 2 && meta.size === 0) return undefined;
  checkFormat(meta.get(META.format));
  return meta;
}

function checkFormat(format: string | undefined): void {
  if (format === String(FORMAT)) return;
  if (format === undefined || !/^\d+$/.test(format)) throw nameClash(metaStore.name);
  throw new SeedError(
    `The seed_ tables in this database have format ${format}, from a newer postmigrate. ` +
      `This one reads format ${FORMAT}. Upgrade postmigrate.`,
    { code: 'SEED_LEDGER' },
  );
}
