// Where a database stands. Every command that asks reads it here, so none can see it otherwise than migrate does.
import type { Session } from '../backends/session.js';
import type { SeedError } from '../errors/seed-error.js';
import { Ledger } from '../ledger/ledger.js';
import type { MetaOptions } from '../ledger/meta.js';
import { checkRoomForLedger, isBookkeepingTable } from '../ledger/names.js';
import { warnOfOtherWriters } from '../ledger/privileges.js';
import { LedgerRecords } from '../ledger/records.js';
import { NO_CHANGES, type TableChanges } from '../ledger/table-changes.js';
import type { MigrationFiles } from '../migrations/files.js';
import { LedgerHistory, type AppliedMigration, type History } from '../migrations/history.js';
import { copyKnexHistory, KnexHistory, tablesRolledBack } from '../migrations/knex-history.js';
import { MigrationState } from '../migrations/plan.js';
import type { Migrations } from '../migrations/umzug.js';
import type { Context } from '../models/context.js';
import { describeInterruption } from '../run/interruption.js';
import { withLock, type LockOptions } from '../run/lock.js';
import type { Run, View } from '../run/run.js';
import { reconcile } from '../tables/reconcile.js';
import { TableTracker } from '../tables/tracker.js';
import { recordRelease, type DowngradeOptions } from './later-release.js';
import { evidenceContext } from './wanted.js';

export interface State extends View {
  migrations: Migrations;
  /** What must be answered before a hook runs or a row is loaded, if the evidence leaves a table in doubt. */
  question?: SeedError;
  /** The stored records fit the tables as they are. */
  isReconciled: boolean;
}

/** The state as it was read, with what a run needs in order to store the reconciliation. */
interface Reading extends State {
  stored: LedgerRecords;
  changes: TableChanges;
  applied: AppliedMigration[];
}

interface Access extends MetaOptions {
  read: View['read'];
  /** The same inside a transaction that only reads. */
  snapshot: View['read'];
  mayLackRows?: boolean;
}

async function readState(context: Context, files: MigrationFiles, access: Access): Promise<Reading> {
  const { config, database, log } = context;
  const { read, snapshot } = access;
  const stored = await read((session) => LedgerRecords.read(session, access));
  const listed = await read((session) => session.catalog.listTables());
  if (!stored.exists) await read((session) => checkRoomForLedger(session, listed));
  const tables = listed.filter(({ name }) => !isBookkeepingTable(name, config));

  const history: History = config.singleApp ? new KnexHistory(context) : new LedgerHistory(stored);
  const applied = await read((session) => history.read(session, listed));
  const migrations = { history, state: new MigrationState(files, applied) };

  const rolledBack = config.singleApp ? tablesRolledBack(stored, applied, tables) : undefined;
  const { changes, question } = await reconcile(
    evidenceContext(context),
    { records: stored, tables, rolledBack, mayLackRows: access.mayLackRows },
    snapshot,
  );
  const records = changes === NO_CHANGES ? stored : stored.following(changes);
  const isReconciled = !question && stored.hasFollowed(changes);
  return { config, database, log, read, records, tables, migrations, question, isReconciled, stored, changes, applied };
}

/** Gives `work` the state in one snapshot that cannot write. It takes no lock, and makes neither a ledger nor a database. */
export function withSnapshot<Result>(
  context: Context,
  files: MigrationFiles,
  work: (state: State) => Promise<Result>,
): Promise<Result> {
  async function workIn(readable: Context, session: Session): Promise<Result> {
    const read: View['read'] = (use) => use(session);
    const state = await readState(readable, files, { read, snapshot: read, mayLackRows: true });
    const step = state.records.interrupted;
    if (step) state.log.warn(`${describeInterruption(state, step)} Ignore this if that run is still going.`);
    return work(state);
  }
  return context.database.reading((database) =>
    database.session((session) => session.transaction('read', () => workIn({ ...context, database }, session))),
  );
}

/** The state under the lock. Nothing has been written yet, so a command can still refuse and leave no trace. */
export interface LockedState extends State {
  /** Makes the ledger if there is none, and stores the release and the reconciliation. It refuses while there is a `question`. */
  startRun(): Promise<Run>;
}

/** Gives `work` the state, which no other run can change until `work` has finished. */
export function withLockedState<Result>(
  context: Context,
  files: MigrationFiles,
  options: LockOptions & DowngradeOptions,
  work: (state: LockedState) => Promise<Result>,
): Promise<Result> {
  const { database } = context;
  const read: View['read'] = (use) => database.session(use);
  const snapshot: View['read'] = (use) => read((session) => session.transaction('read', () => use(session)));
  return withLock(context, options, async (lock) => {
    const reading = await readState(context, files, { read, snapshot, waitsForCommit: database.backend.hasRowLocks });
    async function startRun(): Promise<Run> {
      if (reading.question) throw reading.question;
      return runOn(reading, await Ledger.open(database, lock, reading.stored), options);
    }
    return work({ ...reading, startRun });
  });
}

async function runOn(reading: Reading, ledger: Ledger, options: DowngradeOptions): Promise<Run> {
  const { config, database, log, read, changes } = reading;
  const context = evidenceContext(reading);
  const tracker = new TableTracker(context, ledger, reading.tables, async () => {
    const { StepObserver } = await import('../initial-data/own-writes/step-observer.js');
    return new StepObserver(run, context);
  });
  const run: Run = {
    config,
    database,
    log,
    read,
    ledger,
    tracker,
    get records() {
      return ledger.records;
    },
    get tables() {
      return tracker.tables;
    },
  };
  await read((session) => warnOfOtherWriters(session, log));
  // This comes first, so that old replicas keep off even if the run dies.
  await recordRelease(run, options);
  if (!ledger.records.hasFollowed(changes)) await ledger.commit(() => ledger.followTables(changes));
  if (config.singleApp) await copyKnexHistory(run, reading.applied);
  return run;
}
