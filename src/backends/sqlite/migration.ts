import type { Knex } from 'knex';
import {
  inTransactions,
  runningThrough,
  withoutTransactions,
  type MigrationCode,
  type MigrationTarget,
  type Migrator,
  type MigratorWork,
} from '../migration.js';
import type { Session } from '../session.js';
import { pragma, type Connection } from './driver.js';
import { withSafeRebuilds } from './rebuild.js';
import { findNewlyDangling } from './reference-check.js';

const areKeysOn = (db: Connection): boolean => pragma(db, 'foreign_keys') === '1';

/** With foreign keys on, dropping the original of a rebuilt table would cascade into its children. */
export async function migrateInTransactions(knex: Knex, session: Session, work: MigratorWork): Promise<void> {
  const db = session.connection as Connection;
  let wereKeysOn = false as boolean;
  function run(migrator: Migrator, code: MigrationCode): Promise<void> {
    // SQLite ignores this pragma inside a transaction. A migration that ends its own can turn the keys on again.
    if (areKeysOn(db)) {
      db.exec('pragma foreign_keys = off');
      wereKeysOn = true;
    }
    return migrator.run(withSafeRebuilds(knex, db, wereKeysOn ? withReferenceCheck(db, code) : code));
  }
  try {
    await inTransactions(knex, session, runningThrough(run, work));
  } finally {
    await session.rollBack();
    if (wereKeysOn) db.exec('pragma foreign_keys = on');
  }
}

function withReferenceCheck(db: Connection, code: MigrationCode): MigrationCode {
  async function migrate(knex: Knex): Promise<void> {
    const problem = await findNewlyDangling(db, () => code.migrate(knex));
    if (problem) throw new Error(`${problem}. Deletes do not cascade here, since SQLite's foreign keys are off`);
  }
  return { ...code, migrate };
}

/** A transaction that a migration opens itself has foreign keys off too, through knex's own option. */
export function migrateWithoutTransactions(target: MigrationTarget, work: MigratorWork): Promise<void> {
  const client = target.knex.client as Knex.Client;
  async function run(migrator: Migrator, code: MigrationCode): Promise<void> {
    const db = await target.session((session) => Promise.resolve(session.connection as Connection));
    const openTransaction = client.transaction.bind(client);
    client.transaction = (container, config, outer) =>
      openTransaction(container, { enforceForeignCheck: false, ...(config as object) }, outer);
    try {
      await migrator.run(withSafeRebuilds(target.knex, db, code));
    } finally {
      Reflect.deleteProperty(client, 'transaction');
    }
  }
  return withoutTransactions(target, runningThrough(run, work));
}

/**
 * Waiting for the disk takes longer than all the rest of a small migration. Next comes making and deleting the journal,
 * so one file is kept for all of them.
 */
export function deferSyncing(db: Connection): () => void {
  const level = pragma(db, 'synchronous');
  const keepsJournal = pragma(db, 'journal_mode') === 'delete';
  db.pragma('synchronous = off');
  if (keepsJournal) db.pragma('journal_mode = persist');
  return () => {
    if (!db.open) return;
    db.pragma(`synchronous = ${level}`);
    // A migration may have chosen another mode.
    if (keepsJournal && pragma(db, 'journal_mode') === 'persist') db.pragma('journal_mode = delete');
    // Any write now makes SQLite sync the whole file.
    db.pragma(`user_version = ${pragma(db, 'user_version')}`);
  };
}
