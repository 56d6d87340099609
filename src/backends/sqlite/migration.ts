import type { Knex } from 'knex';
import { SeedError } from '../../errors/seed-error.js';
import { KnexClient } from '../../knex/internals.js';
import {
  inTransactions,
  withoutTransactions,
  wrapRuns,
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
  function runWithKeysOff(migrator: Migrator, code: MigrationCode): Promise<void> {
    // SQLite ignores this pragma inside a transaction. A migration that ends its own can turn the keys on again.
    if (areKeysOn(db)) {
      db.exec('pragma foreign_keys = off');
      wereKeysOn = true;
    }
    const checked = wereKeysOn ? withReferenceCheck(db, code) : code;
    return migrator.run(withSafeRebuilds(knex, db, withTransactionCheck(db, checked)));
  }
  try {
    await inTransactions(knex, session, wrapRuns(work, runWithKeysOff));
  } finally {
    await session.rollBack();
    if (wereKeysOn) db.exec('pragma foreign_keys = on');
  }
}

/** SQLite goes on with no transaction after a conflict clause has rolled one back, and would then save the record alone. */
function withTransactionCheck(db: Connection, code: MigrationCode): MigrationCode {
  async function migrate(knex: Knex): Promise<void> {
    await code.migrate(knex);
    if (db.inTransaction || (knex as Knex.Transaction).isCompleted()) return;
    throw new SeedError('one of its statements ended its transaction', { code: 'SEED_HALF_APPLIED' });
  }
  return { ...code, migrate };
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
  const client = KnexClient.of(target.knex);
  async function runSafely(migrator: Migrator, code: MigrationCode): Promise<void> {
    const db = await target.session((session) => Promise.resolve(session.connection as Connection));
    await client.withTransactionDefaults({ enforceForeignCheck: false }, () =>
      migrator.run(withSafeRebuilds(target.knex, db, code)),
    );
  }
  return withoutTransactions(target, wrapRuns(work, runSafely));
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
