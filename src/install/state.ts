// Where a database stands. Every command that asks reads it here, so none can see it otherwise than migrate does.
import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { SeedError } from '../errors/seed-error.js';
import { inheritedFiles } from '../hooks/inherited.js';
import { withoutBookkeeping } from '../ledger/bookkeeping.js';
import { Ledger } from '../ledger/ledger.js';
import type { MetaOptions } from '../ledger/meta.js';
import { checkRoomForLedger, isLedgerTable } from '../ledger/names.js';
import { warnOfOtherWriters } from '../ledger/privileges.js';
import { LedgerRecords } from '../ledger/records.js';
import { NO_CHANGES, type TableChanges } from '../ledger/table-changes.js';
import type { HeldLock } from '../ledger/transactions.js';
import type { MigrationFiles } from '../migrations/files.js';
import { LedgerHistory, NO_HISTORY, type AppliedMigration, type History } from '../migrations/history.js';
import { copyKnexHistory, KnexHistory, tablesRolledBack } from '../migrations/knex-history.js';
import { KnexIsMigrating } from '../migrations/knex-lock.js';
import { migratorHash } from '../migrations/migrator/files.js';
import { MigrationState } from '../migrations/plan.js';
import type { Migrations } from '../migrations/umzug.js';
import type { Context } from '../models/context.js';
import { describeInterruption } from '../run/interruption.js';
import { withLock, type LockOptions } from '../run/lock.js';
import type { Run, View } from '../run/run.js';
import { reconcile, type ReconcileInput } from '../tables/reconcile.js';
import { TableTracker } from '../tables/tracker.js';
import { inEnvironment, recordEnvironment, type SwitchOptions } from './environment.js';
import { recordRelease, type DowngradeOptions } from './later-release.js';
import { evidenceContext } from './wanted.js';

export interface State extends View {
  migrations: Migrations;
  /** What must be answered before a hook runs or a row is loaded, if the evidence leaves a table in doubt. */
  question?: SeedError;
  /** The stored records fit the tables as they are. */
  isReconciled: boolean;
  /** A `migrator` has reset the database since the last run, and the records of its tables no longer count. */
  wasReset: boolean;
  /** The database has no table but the ledger's. */
  hasOnlyLedger: boolean;
}

/** The state as it was read, with what a run needs in order to store the reconciliation. */
interface Reading extends State {
  stored: LedgerRecords;
  changes: TableChanges;
  applied: AppliedMigration[];
  /** Every table, also those that are no models. */
  listed: ListedTable[];
}

interface Access extends MetaOptions {
  read: View['read'];
  /** The same inside a transaction that only reads. */
  snapshot: View['read'];
  mayLackRows?: boolean;
}

function historyOf(context: Context, stored: LedgerRecords): History {
  if (context.config.settings.migrator) return NO_HISTORY;
  return context.config.sharesKnexHistory ? new KnexHistory(context) : new LedgerHistory(stored);
}

async function readState(given: Context, files: MigrationFiles, access: Access): Promise<Reading> {
  const { read, snapshot } = access;
  const stored = await read((session) => LedgerRecords.read(session, given.config, access));
  const context = inEnvironment(given, stored.environment);
  const { config, database, log } = context;
  const listed = await read((session) => session.catalog.listTables());
  if (!stored.exists) await read((session) => checkRoomForLedger(session, listed));
  const tables = await read((session) => withoutBookkeeping(session, listed, config));

  const history = historyOf(context, stored);
  const applied = await read((session) => history.read(session, listed));

  const evidence = { records: stored, tables, mayLackRows: access.mayLackRows };
  const { pending, remade } = await readMigratorState(context, evidence, snapshot);
  const migrator = config.settings.migrator && { pending };
  const migrations = { history, state: new MigrationState(files, applied), migrator };

  const rolledBack = config.sharesKnexHistory ? tablesRolledBack(stored, applied, tables) : undefined;
  const { changes, question } = await reconcile(
    evidenceContext(context),
    { ...evidence, rolledBack, remade },
    snapshot,
  );
  const records = changes === NO_CHANGES ? stored : stored.following(changes);
  const isReconciled = !question && stored.hasFollowed(changes);
  const wasReset = remade.length > 0;
  const state = { config, database, log, read, records, tables, migrations, question, isReconciled, wasReset };
  const hasOnlyLedger = listed.every(({ name }) => isLedgerTable(name));
  return { ...state, hasOnlyLedger, stored, changes, applied, listed };
}

/** Whether a `migrator` is known to have work to do, and the tables that it has made anew. */
async function readMigratorState(
  context: Context,
  input: ReconcileInput,
  snapshot: View['read'],
): Promise<{ pending: boolean; remade: string[] }> {
  if (!context.config.settings.migrator) return { pending: false, remade: [] };
  const { tablesRemade } = await import('../tables/remade.js');
  const hasSameFiles = input.records.migratorFiles === migratorHash(context.config);
  const present = new Set(input.tables.map(({ name }) => name));
  const { tables, missingTables } = input.records;
  const hasLostTable = [...tables.keys()].some((name) => !present.has(name) && !missingTables.has(name));
  const remade = await snapshot((session) => tablesRemade(context, session, { ...input, hasSameFiles }));
  return { pending: !hasSameFiles || hasLostTable, remade };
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
  /**
   * Makes the ledger if there is none, and stores the release, the environment and the reconciliation. It refuses while there is a
   * `question`. With `tables`, the run has yet to record the step that made the others.
   */
  startRun(options?: { tables?: ListedTable[] }): Promise<Run>;
  /** The state after another program has changed the database. */
  reread(): Promise<LockedState>;
}

/** Gives `work` the state, which no other run can change until `work` has finished. */
export function withLockedState<Result>(
  context: Context,
  files: MigrationFiles,
  options: LockOptions & DowngradeOptions & SwitchOptions,
  work: (state: LockedState) => Promise<Result>,
): Promise<Result> {
  const { database } = context;
  const read: View['read'] = (use) => database.session(use);
  const snapshot: View['read'] = (use) => read((session) => session.transaction('read', () => use(session)));
  const { hasRowLocks, deferSyncSql } = database.backend;
  const access = { read, snapshot, waitsForCommit: hasRowLocks, deferSyncSql };

  function locked(reading: Reading, lock: HeldLock): LockedState {
    async function startRun({ tables = reading.tables } = {}): Promise<Run> {
      if (reading.question) throw reading.question;
      return runOn({ ...reading, tables }, await Ledger.open(context, lock, reading.stored), options);
    }
    const reread = async (): Promise<LockedState> =>
      locked(await readState({ ...context, config: reading.config }, files, access), lock);
    return { ...reading, startRun, reread };
  }

  return withLock(context, options, async (lock) => {
    // knex's own command may be running the same migrations. Whatever it has done by then is part of the next reading.
    for (;;) {
      const reading = await readState(context, files, access);
      const { history, state } = reading.migrations;
      try {
        if (state.behind().length > 0 && (await history.isBusy?.(reading.listed))) throw new KnexIsMigrating();
        return await work(locked(reading, lock));
      } catch (error) {
        if (!(error instanceof KnexIsMigrating)) throw error;
        await history.lock?.waitUntilFree(options);
      }
    }
  });
}

async function runOn(reading: Reading, ledger: Ledger, options: DowngradeOptions & SwitchOptions): Promise<Run> {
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
  await read((session) => warnOfOtherWriters(session, ledger.records.stores, log));
  const inherited = reading.stored.exists ? [] : inheritedFiles(reading);
  if (inherited.length > 0) await ledger.commit(() => ledger.setInheritedHooks(inherited));
  // This comes first, so that old replicas keep off even if the run dies.
  await recordRelease(run, options);
  await recordEnvironment(run, options);
  if (!ledger.records.hasFollowed(changes)) await ledger.commit(() => ledger.followTables(changes));
  if (config.sharesKnexHistory) await copyKnexHistory(run, reading.applied);
  return run;
}
