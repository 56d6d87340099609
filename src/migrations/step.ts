// The first step of migrate: the migrations.
import { consecutive, type NonEmpty } from '../collections/consecutive.js';
import type { App } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import { SeedError } from '../errors/seed-error.js';
import type { HookRun } from '../hooks/plan.js';
import { afterUndoing, undoHooks, type Rollback } from '../hooks/undo.js';
import type { QueryListener } from '../knex/internals.js';
import type { Run } from '../run/run.js';
import { withCallbacks } from './callbacks.js';
import { loadMigration } from './files.js';
import { ZERO } from './goal.js';
import { DeferredSurvey } from './harmless.js';
import type { Guard } from './knex-lock.js';
import type { MigrationPlan, MigrationState, Step } from './plan.js';
import { runSeries, type LoadedStep, type SeriesOptions } from './series.js';
import type { UncommittedMigration } from './storage.js';
import { withUmzug, type Migrations } from './umzug.js';

export interface MigrationOptions {
  /** Is given each statement that a migration sends, and each that undoes a hook. */
  onQuery?: QueryListener;
}

export class IrreversibleError extends SeedError {}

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
  const { state, history } = migrations;
  const steps = await loadSteps(run.config, state, plan);
  if (steps.length === 0) return [];
  // A hook may stand on what any of the migrations made, so hooks are undone before the first is reverted.
  const undone = await undoHooks(run, rollbackOf(state, plan), onQuery);
  const deferredSurvey = await DeferredSurvey.of(run, steps);
  if (!deferredSurvey) await run.tracker.prepareForAlterations();

  const resumeSyncing = await deferSyncingIfEmpty(run);
  try {
    await withUmzug(run, migrations, plan, (advance) => {
      async function migrateApps(guard?: Guard): Promise<void> {
        for (const appSteps of consecutive(steps, ({ file }) => file.app)) {
          await migrateApp(run, appSteps, { advance, onQuery, guard, deferredSurvey });
        }
      }
      const isTransactional = steps.every(({ module }) => module.transactional);
      return history.lock ? history.lock.during({ isTransactional }, migrateApps) : migrateApps();
    });
  } catch (error) {
    throw afterUndoing(undone, error);
  } finally {
    resumeSyncing?.();
  }
  return undone;
}

/** Records the plan as done, and runs nothing. */
export async function fakeMigrations(run: Run, migrations: Migrations, plan: MigrationPlan): Promise<void> {
  const steps = migrations.state.stepsOf(plan);
  if (steps.length === 0) return;
  const recordOnly: UncommittedMigration = { commit: (writeHistory) => run.ledger.commit(writeHistory) };
  await withUmzug(run, migrations, plan, async (advance) => {
    for (const series of consecutive(steps, ({ direction }) => direction)) {
      await advance(series, { runUncommitted: () => Promise.resolve(recordOnly), suffix: ' (faked)' });
    }
  });
}

/** Runs consecutive steps of one app. */
async function migrateApp(run: Run, steps: NonEmpty<LoadedStep>, options: SeriesOptions): Promise<void> {
  const kindOf = ({ direction, module }: LoadedStep): string => `${direction} ${module.transactional}`;
  for (const series of consecutive(steps, kindOf)) await runSeries(run, series, options);
  // A table that was made with no statement that we could see belongs to the app whose migrations were running.
  await run.tracker.catchUp(() => ({ app: steps[0].file.app.name, migration: '' }));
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
async function loadSteps(config: ProjectConfig, state: MigrationState, plan: MigrationPlan): Promise<LoadedStep[]> {
  const steps: LoadedStep[] = [];
  for (const step of state.stepsOf(plan)) {
    const module = await loadMigration(step.file, config);
    const isNewest = step.direction === 'up' && step.file === state.of(step.file.app).files.at(-1);
    const undoIfEmpty = isNewest ? fakeCommandFor({ ...step, direction: 'down' }, state) : undefined;
    steps.push({ ...step, module, fakeCommand: fakeCommandFor(step, state), undoIfEmpty });
  }
  const irreversible = steps.filter(({ module, direction }) => direction === 'down' && !module.down);
  if (irreversible.length === 0) return withCallbacks(steps, config.knex.migrations);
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
