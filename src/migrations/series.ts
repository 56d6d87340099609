// A series is consecutive migrations of one app that go in one direction, either all with transactions or all without.
// They share a connection, and each commits by itself.
import type { LedgerWrite, Migrator, MigratorWork } from '../backends/migration.js';
import type { Session } from '../backends/session.js';
import type { NonEmpty } from '../collections/consecutive.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { withAdvice } from '../errors/wording.js';
import type { QueryListener } from '../knex/internals.js';
import { bareName, ledgerNameHint } from '../ledger/names.js';
import type { RecordOptions } from '../ledger/transactions.js';
import { InterruptionMark } from '../run/interruption.js';
import type { Run } from '../run/run.js';
import { EffectLog } from '../tables/effect-log.js';
import { whileListening } from '../tables/listen.js';
import type { MigrationFile, MigrationModule } from './files.js';
import { noteIfHarmless, type DeferredSurvey } from './harmless.js';
import { KnexIsMigrating, type Guard } from './knex-lock.js';
import type { Step } from './plan.js';
import type { UncommittedMigration } from './storage.js';
import type { Advance } from './umzug.js';

export interface LoadedStep extends Step {
  module: MigrationModule;
  /** The command that records this step as done. */
  fakeCommand: string;
  /** For an app's newest migration, which may have been applied too early: the command that forgets it. */
  undoIfEmpty?: string;
}

export interface SeriesOptions {
  advance: Advance;
  onQuery?: QueryListener;
  guard?: Guard;
  deferredSurvey?: DeferredSurvey;
}

/** The backend supplies a migrator. Umzug calls `runUncommitted` for each file, and its storage then commits the result. */
export async function runSeries(run: Run, steps: NonEmpty<LoadedStep>, options: SeriesOptions): Promise<void> {
  const { database } = run;
  const { backend, knex } = database;
  const stepsByFile = new Map(steps.map((step) => [step.file, step]));
  let latest: StartedMigration | undefined;

  const work: MigratorWork = (migrator) => {
    async function runUncommitted(file: MigrationFile): Promise<UncommittedMigration> {
      database.throwIfStopped();
      const step = stepsByFile.get(file) as LoadedStep;
      const mayDeferSync = step.module.transactional && step !== steps.at(-1);
      latest = new StartedMigration(run, step, migrator, { mayDeferSync });
      await latest.runCode(options);
      return latest;
    }
    return options.advance(steps, { runUncommitted });
  };
  try {
    if (steps[0].module.transactional) {
      await database.session((session) => backend.migrateInTransactions(knex, session, work));
    } else {
      await backend.migrateWithoutTransactions(database, work);
    }
  } catch (error) {
    if (error instanceof KnexIsMigrating) throw error;
    // Finding out what the failure has left takes a connection, so it waits until the series has given its own back.
    throw latest && !latest.isCommitted ? await latest.explain(error) : error;
  }
}

/** One migration. Umzug first runs it and then has its storage record it, and the two must commit together. */
class StartedMigration implements UncommittedMigration {
  isCommitted = false;
  private readonly mark: InterruptionMark;
  private readonly effects: EffectLog;

  constructor(
    private readonly run: Run,
    private readonly step: LoadedStep,
    private readonly migrator: Migrator,
    private readonly recordOptions: RecordOptions,
  ) {
    const { backend } = run.database;
    const commitsAsOne = step.module.transactional && backend.hasTransactionalDdl;
    this.mark = new InterruptionMark(run, {
      file: step.file.shown,
      fakeCommand: step.fakeCommand,
      isNeeded: !commitsAsOne,
    });
    this.effects = new EffectLog(backend);
    this.effects.isTransactional = step.module.transactional;
  }

  /** Runs the migration's own code, after which only its record and its commit are left. */
  runCode({ onQuery, guard, deferredSurvey }: SeriesOptions): Promise<void> {
    const { module, direction } = this.step;
    const { client } = this.run.database;
    let ownSession: Session;
    return this.migrator.run({
      before: async (session) => {
        ownSession = session;
        await guard?.(session);
        await this.mark.set(session);
      },
      migrate: (knex) => {
        deferredSurvey?.watch(this.step, knex, ownSession);
        return whileListening(client, { effects: this.effects, onQuery }, () => module[direction]?.(knex));
      },
      onStatement: (sql) => onQuery?.({ sql }),
    });
  }

  async commit(writeHistory: LedgerWrite): Promise<void> {
    const { ledger, tracker } = this.run;
    const { file, direction } = this.step;
    // A table that a rollback makes again was first made by some earlier migration, which is not known.
    const createdBy = { app: file.app.name, migration: direction === 'up' ? file.name : '' };
    const record: LedgerWrite = async (session) => {
      const { touched } = await tracker.recordStep(session, this.effects, () => createdBy);
      noteIfHarmless(this.run, this.step, this.effects);
      await ledger.setAltered(file.app.name, file.name, direction === 'up' ? touched.map(bareName) : []);
      await this.mark.clear();
      await writeHistory(session);
    };
    await this.migrator.commit((session) => ledger.writeRecordIn(session, () => record(session), this.recordOptions));
    this.isCommitted = true;
    if (this.effects.isEmpty && this.step.undoIfEmpty) {
      this.run.log.info(`It ran no statements. If you have yet to fill it in, first run: ${this.step.undoIfEmpty}`);
    }
  }

  /** The error to report, which names the file and says what became of its work. */
  async explain(error: unknown): Promise<SeedError> {
    if (!this.step.module.transactional) await this.run.tracker.recordFailedStep(this.effects);
    const file = this.step.file.shown;
    const cause = this.run.database.explain(error);
    const reason = messageOf(cause);
    const advice = this.run.database.backend.statementAdvice?.(cause);
    const failure = new SeedError(withAdvice(`${file} failed: ${reason}${ledgerNameHint(reason)}`, advice), { cause });
    const code = cause instanceof SeedError ? cause.code : 'SEED_MIGRATION';
    return this.mark.explain(failure, {
      code,
      file,
      rolledBack: 'It was rolled back.',
      hasCommitted: this.effects.hasCommitted || code === 'SEED_HALF_APPLIED',
    });
  }
}
