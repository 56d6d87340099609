import type { MigrationRun } from './backend.js';
import type { Session } from './session.js';

/** Runs a migration and its ledger writes on one connection, in one knex transaction. */
export async function inKnexTransaction(run: MigrationRun, session: Session): Promise<void> {
  let recorded = false as boolean;
  await run.knex.transaction(
    async (trx) => {
      await run.before(session);
      await run.migrate(trx);
      if (trx.isCompleted()) return;
      await run.after(session);
      recorded = true;
    },
    { connection: session.connection, doNotRejectOnRollback: false },
  );
  // The migration committed by itself.
  if (!recorded) await run.after(session);
}

/** The migration gets the pool, which may have just one connection, so none is held meanwhile. */
export async function withoutTransaction(run: MigrationRun): Promise<void> {
  await run.session((session) => run.before(session));
  await run.migrate(run.knex);
  await run.session((session) => session.transaction('write', () => run.after(session)));
}
