import type { MigrationRun } from '../backend.js';
import { inKnexTransaction, withoutTransaction } from '../migration.js';

export function runMigration(run: MigrationRun): Promise<void> {
  if (!run.transactional) return withoutTransaction(run);
  return run.session(async (session) => {
    // DDL commits. With this off, what follows the last DDL still commits together with the ledger row.
    await session.execute('set autocommit = 0');
    try {
      await inKnexTransaction(run, session);
    } catch (error) {
      session.spoiled = true;
      throw error;
    }
    // The migration has been committed, so a failure from here on is only the connection's.
    await session.execute('set autocommit = 1').catch(() => {
      session.spoiled = true;
    });
  });
}
