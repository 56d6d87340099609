import type { MigrationRun } from './backend.js';
import type { Session } from './session.js';

/** Runs a migration and its ledger writes on one connection, in one knex transaction. */
export async function inKnexTransaction(run: MigrationRun, session: Session): Promise<void> {
  const progress = { isRecorded: false };
  try {
    await run.knex.transaction(
      async (trx) => {
        await run.before(session);
        await run.migrate(trx);
        if (trx.isCompleted()) return;
        await run.after(session);
        progress.isRecorded = true;
      },
      { connection: session.connection, doNotRejectOnRollback: false },
    );
  } catch (error) {
    // Once the record is written, only the commit is left to fail.
    throw progress.isRecorded ? await session.explainFailedCommit(error) : error;
  }
  // The migration has committed its transaction itself.
  if (!progress.isRecorded) await session.transaction('write', () => run.after(session));
}

/** The migration gets the pool, which may have just one connection, so none is held meanwhile. */
export async function withoutTransaction(run: MigrationRun): Promise<void> {
  await run.session((session) => session.transaction('write', () => run.before(session)));
  await run.migrate(run.knex);
  await run.session((session) => session.transaction('write', () => run.after(session)));
}
