import type { Knex } from 'knex';
import type { MigrationRun } from '../backend.js';
import { inKnexTransaction, withoutTransaction } from '../migration.js';
import type { Session } from '../session.js';
import { pragma, type Connection } from './driver.js';
import { withSafeRebuilds } from './rebuild.js';
import { findNewlyDangling } from './reference-check.js';

export function runMigration(run: MigrationRun): Promise<void> {
  return run.transactional ? run.session((session) => runInTransaction(run, session)) : runWithoutTransaction(run);
}

/** With foreign keys on, dropping the original of a rebuilt table would cascade into its children. */
async function runInTransaction(run: MigrationRun, session: Session): Promise<void> {
  const db = session.connection as Connection;
  const wereKeysOn = pragma(db, 'foreign_keys') === '1';
  const checkedMigrate = async (knex: Knex): Promise<void> => {
    const problem = await findNewlyDangling(db, () => run.migrate(knex));
    if (problem) throw new Error(`${problem}. Deletes do not cascade here, since SQLite's foreign keys are off`);
  };
  // SQLite ignores this pragma inside a transaction, so it comes first.
  db.exec('pragma foreign_keys = off');
  try {
    await inKnexTransaction(withSafeRebuilds(wereKeysOn ? { ...run, migrate: checkedMigrate } : run, db), session);
  } finally {
    await session.rollBack();
    if (wereKeysOn) db.exec('pragma foreign_keys = on');
  }
}

/** A transaction that the migration opens itself has foreign keys off too, through knex's own option. */
async function runWithoutTransaction(run: MigrationRun): Promise<void> {
  const db = await run.session((session) => Promise.resolve(session.connection as Connection));
  const client = run.knex.client as Knex.Client;
  const openTransaction = client.transaction.bind(client);
  client.transaction = (container, config, outer) =>
    openTransaction(container, { enforceForeignCheck: false, ...(config as object) }, outer);
  try {
    await withoutTransaction(withSafeRebuilds(run, db));
  } finally {
    Reflect.deleteProperty(client, 'transaction');
  }
}

/** Waiting for the disk takes longer than all the rest of a small migration. */
export function deferSyncing(db: Connection): () => void {
  const level = pragma(db, 'synchronous');
  db.pragma('synchronous = off');
  return () => {
    if (!db.open) return;
    db.pragma(`synchronous = ${level}`);
    // Any write now makes SQLite sync the whole file.
    db.pragma(`user_version = ${pragma(db, 'user_version')}`);
  };
}
