// The first step of migrate: Umzug runs the migrations.
import type { RunnableMigration } from 'umzug';
import type { App } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import { SeedError } from '../errors/seed-error.js';
import type { HookRun } from '../hooks/plan.js';
import { afterUndoing, undoHooks, type Rollback } from '../hooks/undo.js';
import type { Run } from '../run/run.js';
import { labelOf, loadMigration, type MigrationFile, type MigrationModule } from './files.js';
import { ZERO } from './goal.js';
import type { History } from './history.js';
import { copyKnexHistory, KnexHistory } from './knex-history.js';
import type { MigrationPlan, MigrationState, Step } from './plan.js';
import { HistoryStorage } from './storage.js';
import { fakeMigration, openMigration, type OpenMigration, type Query } from './transaction.js';

/** Where the migrations stand, and where that is recorded. */
export interface Migrations {
  state: MigrationState;
  history: History;
}

export interface MigrationOptions {
  /** Is given each statement that a migration sends, and each that undoes a hook. */
  onQuery?: (query: Query) => void;
}

export class IrreversibleError extends SeedError {}

type Opener = (step: Step) => Promise<OpenMigration>;

/** What a plan takes away, as the hooks need to know it. */
export function rollbackOf(state: MigrationState, { revert }: MigrationPlan): Rollback {
  const isEmptied = (app: App): boolean =>
    revert.filter((file) => file.app === app).length === state.of(app).applied.size;
  const apps = [...new Set(revert.map(({ app }) => app))];
  return { migrations: revert, emptiedApps: apps.filter(isEmptied) };
}

/** Runs the plan, and gives the hooks that were undone for it. */
export async function runMigrations(
  run: Run,
  migrations: Migrations,
  plan: MigrationPlan,
  { onQuery }: MigrationOptions = {},
): Promise<HookRun[]> {
  const { state } = migrations;
  const steps = state.stepsOf(plan);
  if (steps.length === 0) return [];
  const modules = await loadModules(run.config, steps);
  // A hook may stand on what any of the migrations made, so hooks are undone before the first is reverted.
  const undone = await undoHooks(run, rollbackOf(state, plan), onQuery);
  await run.tracker.prepareForAlterations();

  // A table that was made with no statement that we could see belongs to the app whose migrations were running.
  let runningApp: App | undefined;
  const creditRunningApp = async (): Promise<void> => {
    if (runningApp) await run.tracker.catchUp(() => ({ app: runningApp?.name ?? '', migration: '' }));
  };
  const open: Opener = async (step) => {
    if (step.file.app !== runningApp) await creditRunningApp();
    runningApp = step.file.app;
    const module = modules.get(step.file) as MigrationModule;
    return openMigration(run, { ...step, module, fakeCommand: fakeCommandFor(step, state), onQuery });
  };
  const resumeSyncing = await deferSyncingIfEmpty(run);
  try {
    await driveUmzug(run, migrations, plan, { open, suffix: '' });
  } catch (error) {
    throw afterUndoing(undone, error);
  } finally {
    resumeSyncing?.();
  }
  await creditRunningApp();
  return undone;
}

/** Records the plan as done, and runs nothing. */
export async function fakeMigrations(run: Run, migrations: Migrations, plan: MigrationPlan): Promise<void> {
  if (migrations.state.stepsOf(plan).length === 0) return;
  await driveUmzug(run, migrations, plan, { open: () => Promise.resolve(fakeMigration(run)), suffix: ' (faked)' });
}

/** A first install has no rows that a power cut could cost, so it waits for the disk once and not at each migration. */
async function deferSyncingIfEmpty({ database, tables }: Run): Promise<(() => void) | undefined> {
  const { backend } = database;
  if (!backend.deferSyncing || tables.length > 0) return undefined;
  return database.session(async ({ catalog, connection }) => {
    const unlisted = await catalog.unlistedTables();
    return unlisted.length === 0 ? backend.deferSyncing?.(connection) : undefined;
  });
}

/** Loads every module first, so that a missing `down` or a syntax error stops the run before it starts. */
async function loadModules(config: ProjectConfig, steps: Step[]): Promise<Map<MigrationFile, MigrationModule>> {
  const modules = new Map<MigrationFile, MigrationModule>();
  for (const { file } of steps) modules.set(file, await loadMigration(file, config));
  const irreversible = steps.filter(({ file, direction }) => direction === 'down' && !modules.get(file)?.down);
  if (irreversible.length === 0) return modules;
  const lines = irreversible.map(({ file }) => `${file.shown} has no down function.`);
  throw new IrreversibleError([...lines, 'Nothing was reverted.'].join('\n'), {
    code: 'SEED_MIGRATION',
    file: irreversible[0]?.file.shown,
  });
}

function fakeCommandFor({ file, direction }: Step, state: MigrationState): string {
  const { files } = state.of(file.app);
  const target = direction === 'up' ? file : files[files.indexOf(file) - 1];
  return `seed migrate ${file.app.name} ${target?.name ?? ZERO} --fake`;
}

/** Umzug picks, by its storage, which of the plan's migrations are due, runs them in order, and records each. */
async function driveUmzug(
  run: Run,
  { state, history }: Migrations,
  plan: MigrationPlan,
  { open, suffix }: { open: Opener; suffix: string },
): Promise<void> {
  const { database, log } = run;
  const { Umzug, MigrationError } = await import('umzug');
  const storage = new HistoryStorage(run.ledger, history, state);
  const runnable = (file: MigrationFile): RunnableMigration<object> => ({
    name: labelOf(file),
    path: file.shown,
    up: async () => storage.hold(file, await open({ file, direction: 'up' })),
    down: async () => storage.hold(file, await open({ file, direction: 'down' })),
  });
  const umzugFor = (files: MigrationFile[]): InstanceType<typeof Umzug> => {
    const umzug = new Umzug({ migrations: files.map(runnable), storage, logger: undefined });
    umzug.on('migrating', ({ name }) => log.info(`Applying ${name}${suffix}`));
    umzug.on('reverting', ({ name }) => log.info(`Reverting ${name}${suffix}`));
    return umzug;
  };

  await database.session(async (session) => history.prepare?.(session));
  try {
    await umzugFor(plan.revert.toReversed()).down({ to: 0 });
    await umzugFor(plan.apply).up();
  } catch (error) {
    // The ledger in memory may have writes that the failed migration took back with it.
    await run.read((session) => run.ledger.reload(session)).catch(() => undefined);
    throw error instanceof MigrationError ? error.cause : error;
  } finally {
    // If the connection is gone, the next run makes the copy.
    await refreshKnexHistory(run).catch(() => undefined);
  }
}

async function refreshKnexHistory(run: Run): Promise<void> {
  if (!run.config.singleApp) return;
  const applied = await run.read((session) => new KnexHistory(run).read(session));
  await copyKnexHistory(run, applied);
}
