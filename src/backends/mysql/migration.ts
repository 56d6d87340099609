import type { Knex } from 'knex';
import { inTransactions, wrapRuns, type MigrationCode, type Migrator, type MigratorWork } from '../migration.js';
import type { Session } from '../session.js';

export async function migrateInTransactions(knex: Knex, session: Session, work: MigratorWork): Promise<void> {
  async function runWithoutAutocommit(migrator: Migrator, code: MigrationCode): Promise<void> {
    // DDL commits. With this off, what follows the last DDL still commits together with the ledger row.
    await session.execute('set autocommit = 0');
    await migrator.run(code);
  }
  try {
    await inTransactions(knex, session, wrapRuns(work, runWithoutAutocommit));
  } catch (error) {
    session.spoiled = true;
    throw error;
  }
  // The migrations have been committed, so a failure from here on is only the connection's.
  await session.execute('set autocommit = 1').catch(() => {
    session.spoiled = true;
  });
}
