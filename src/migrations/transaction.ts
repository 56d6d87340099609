// Umzug first runs a migration and then has its storage record it. The two must commit together, so running a
// migration leaves its transaction open, and recording it commits.
import type { Knex } from 'knex';
import type { Session } from '../backends/session.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { bareName, ledgerNameHint } from '../ledger/names.js';
import { InterruptionMark } from '../run/interruption.js';
import type { Run } from '../run/run.js';
import { EffectLog } from '../tables/effect-log.js';
import type { MigrationModule } from './files.js';
import type { Step } from './plan.js';

export interface Query {
  sql: string;
  bindings?: readonly unknown[];
}

type WriteHistory = (session: Session) => Promise<void>;

/** A migration that has run and is not committed yet. */
export interface OpenMigration {
  /** Calls `writeHistory` in the migration's transaction, and commits. */
  commit(writeHistory: WriteHistory): Promise<void>;
}

export interface MigrationWork extends Step {
  module: MigrationModule;
  /** The command that records this step as done. */
  fakeCommand: string;
  onQuery?: (query: Query) => void;
}

/** A migration that is only recorded. */
export function fakeMigration({ ledger }: Run): OpenMigration {
  return { commit: (writeHistory) => ledger.commit(writeHistory) };
}

/** Runs a migration's own code, and resolves when only its record and its commit are left. */
export function openMigration(run: Run, work: MigrationWork): Promise<OpenMigration> {
  return new Promise((onOpen, onFailure) => {
    const waitForHistory = (): Promise<WriteHistory> =>
      new Promise((resume) => {
        onOpen({
          commit(writeHistory) {
            resume(writeHistory);
            return finished;
          },
        });
      });
    const finished = transact(run, work, waitForHistory);
    finished.catch(onFailure);
  });
}

/** The migration's whole transaction, which pauses in `waitForHistory`. */
async function transact(run: Run, work: MigrationWork, waitForHistory: () => Promise<WriteHistory>): Promise<void> {
  const { database, ledger, tracker } = run;
  const { file, direction, module, onQuery } = work;
  const commitsAsOne = module.transactional && database.backend.hasTransactionalDdl;
  const mark = new InterruptionMark(run, { file: file.shown, fake: work.fakeCommand }, !commitsAsOne);
  const log = new EffectLog(database.backend);
  const maker = { app: file.app.name, migration: direction === 'up' ? file.name : '' };

  async function record(session: Session): Promise<void> {
    const writeHistory = await waitForHistory();
    await ledger.writeIn(session, async () => {
      const { touched } = await tracker.recordStep(session, log, () => maker);
      await ledger.setAltered(file.app.name, file.name, direction === 'up' ? touched.map(bareName) : []);
      await mark.clear();
      await writeHistory(session);
    });
  }

  try {
    await database.backend.runMigration({
      knex: database.knex,
      session: (use) => database.session(use),
      transactional: module.transactional,
      onStatement: (sql) => onQuery?.({ sql }),
      before: (session) => mark.set(session),
      migrate: (knex) => whileListening(database.client, { log, onQuery }, () => module[direction]?.(knex)),
      after: record,
    });
  } catch (error) {
    const cause = database.explain(error);
    const reason = messageOf(cause);
    const failure = new SeedError(`${file.shown} failed: ${reason}${ledgerNameHint(reason)}`, { cause });
    throw await mark.explain(failure, {
      code: cause instanceof SeedError ? cause.code : 'SEED_MIGRATION',
      file: file.shown,
      rolledBack: 'It was rolled back.',
      hasCommitted: log.hasCommitted,
    });
  }
}

/** Runs `work`, and passes on each statement that knex sends meanwhile. */
async function whileListening(
  client: Knex.Client,
  { log, onQuery }: { log: EffectLog; onQuery?: (query: Query) => void },
  work: () => unknown,
): Promise<void> {
  const onSent = (query: Query): void => {
    log.add(query.sql);
    onQuery?.(query);
  };
  const onFailed = (_error: unknown, query: Query): void => {
    log.retract(query.sql);
  };
  client.on('query', onSent);
  client.on('query-error', onFailed);
  try {
    await work();
  } finally {
    client.off('query', onSent);
    client.off('query-error', onFailed);
  }
}
