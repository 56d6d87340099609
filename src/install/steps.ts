// The four steps of migrate, in their order, and the ways of taking them: for real, faked, and as a preview.
import type { App } from '../config/apps.js';
import { SeedError } from '../errors/seed-error.js';
import { FixtureFinder } from '../formats/find.js';
import { projectHooks } from '../hooks/hook.js';
import type { HookRun } from '../hooks/plan.js';
import { previewHooks, runHooks } from '../hooks/step.js';
import { previewUndoing } from '../hooks/undo.js';
import { installInitialData, NO_ROWS, previewInitialData } from '../initial-data/step.js';
import type { LoadReport } from '../load/report.js';
import { recordCreationMarks, recordMigrator } from '../migrations/migrator/record.js';
import type { MigrationPlan, Step } from '../migrations/plan.js';
import { fakeMigrations, rollbackOf, runMigrations } from '../migrations/step.js';
import type { Migrations } from '../migrations/umzug.js';
import type { Context } from '../models/context.js';
import type { Run, View } from '../run/run.js';
import type { Handlers } from '../signals/handlers.js';
import { emitPostMigrate } from '../signals/step.js';
import { EffectLog } from '../tables/effect-log.js';
import { whileListening } from '../tables/listen.js';
import type { DowngradeOptions } from './later-release.js';
import { emitForSkipped, withoutApps } from './replica-handlers.js';
import { changesSchema, type Results } from './report.js';

/** What is known of an install before it starts. */
interface Outline {
  migrations: Migrations;
  plan: MigrationPlan;
  migrationSteps: Step[];
  /** Apps that get no hooks or initial data: those that will not be at their last migration, and those in `ahead`. */
  skipped: App[];
  /** Apps of which the database has had a later release. */
  ahead: App[];
}

export interface FourSteps {
  /** The result has the hooks that a rollback undoes first. */
  migrations: (outline: Outline) => Promise<HookRun[]>;
  hooks: (outline: Outline) => Promise<HookRun[]>;
  /** `unknown` has a sentence for each thing that a preview cannot tell. */
  initialData: (outline: Outline, hooks: HookRun[]) => Promise<{ rows: LoadReport; unknown?: string[] }>;
  /** Gives the labels of the models that were reported to the handlers as new. */
  postMigrate: (outline: Outline, rows: LoadReport) => Promise<string[]>;
}

export async function install(
  migrations: Migrations,
  plan: MigrationPlan,
  steps: FourSteps,
  ahead: App[] = [],
): Promise<Results> {
  const migrationSteps = migrations.state.stepsOf(plan);
  const behind = migrations.state.behind(plan);
  const apps = migrations.state.apps.map(({ app }) => app);
  const skipped = apps.filter((app) => behind.includes(app) || ahead.includes(app));
  const outline = { migrations, plan, migrationSteps, skipped, ahead };
  const migrator = migrations.migrator && { pending: migrations.migrator.pending && ahead.length === 0 };

  const undoneHooks = await steps.migrations(outline);
  const hooks = [...undoneHooks, ...(await steps.hooks(outline))];
  const { rows, unknown = [] } = await steps.initialData(outline, hooks);
  const createdModels = await steps.postMigrate(outline, rows);
  return { steps: migrationSteps, migrator, skipped, ahead, hooks, initialData: rows, createdModels, unknown };
}

/** Steps that do nothing, for a way of installing that leaves some out. */
export const NO_STEPS: FourSteps = {
  migrations: () => Promise.resolve([]),
  hooks: () => Promise.resolve([]),
  initialData: () => Promise.resolve({ rows: NO_ROWS }),
  postMigrate: () => Promise.resolve([]),
};

export interface StepOptions extends DowngradeOptions {
  force?: boolean;
  /** The files, as messages show them, of hooks that are to be recorded without running them. */
  acceptHooks?: string[];
  /** The tables that were there before the run. A hook of any other cannot be accepted unrun. */
  tablesAtStart?: string[];
  /** Is told of each faulty hook or record, in place of the run's stopping at the first. */
  onFault?: (message: string) => void;
}

export function realSteps(run: Run, handlers: Handlers, options: StepOptions): FourSteps {
  const { force, onFault, tablesAtStart } = options;
  return {
    async migrations({ migrations, plan, migrationSteps }) {
      const undone = await runMigrations(run, migrations, plan);
      if (migrationSteps.length > 0) await run.database.session((session) => session.sequences.raiseSequences());
      return undone;
    },
    async hooks(outline) {
      // The step before may have renamed a table unseen, here and again before the initial data.
      await run.tracker.reconcileMissing();
      announceSkipped(run, outline);
      return runHooks(run, { behind: outline.skipped, accepted: options.acceptHooks, tablesAtStart, onFault });
    },
    async initialData(outline) {
      await run.tracker.reconcileMissing();
      const isAhead = mayHaveLaterRows(run, outline, options);
      const rows = await installInitialData(run, { behind: outline.skipped, isAhead, force, onFault }).catch(
        async (error: unknown) => {
          excuseOldReplica(run, outline, error);
          await run.tracker.recover();
          return NO_ROWS;
        },
      );
      return { rows };
    },
    async postMigrate({ ahead }, rows) {
      await emitForSkipped(run, handlers, 'postMigrate', ahead);
      const effects = new EffectLog(run.database.backend);
      const emit = (): Promise<string[]> => emitPostMigrate(withoutApps(run, ahead), handlers);
      const createdModels = await whileListening(run.database.client, { effects }, emit);
      if (effects.hasWrites || effects.hasUnknown) {
        const { adoptHandlerWrites } = await import('../initial-data/own-writes/handler-writes.js');
        await adoptHandlerWrites(run, effects, rows);
      }
      await recordCreationMarks(run);
      return createdModels;
    },
  };
}

/** Records the migrations and the hooks as done. */
export function fakeSteps(run: Run): FourSteps {
  return {
    ...NO_STEPS,
    async migrations({ migrations, plan }) {
      await fakeMigrations(run, migrations, plan);
      await recordMigrator(run);
      return [];
    },
    hooks: ({ skipped }) => runHooks(run, { behind: skipped, fake: true }),
  };
}

/** Says what `realSteps` would do, as far as reading can tell. */
export function previewSteps(view: View, options: StepOptions): FourSteps {
  return {
    ...NO_STEPS,
    migrations: ({ migrations, plan }) => Promise.resolve(previewUndoing(view, rollbackOf(migrations.state, plan))),
    hooks(outline) {
      announceSkipped(view, outline);
      const moving = appsCatchingUp(outline);
      return previewHooks(view, { behind: outline.skipped, moving, accepted: options.acceptHooks });
    },
    async initialData(outline, hooks) {
      const { migrations, migrationSteps, skipped } = outline;
      // A migrator may well have nothing to run, so rows are compared with the tables that are there.
      const isComparable = migrations.migrator && view.tables.length > 0;
      const moving = isComparable ? [] : appsCatchingUp(outline);
      const hasFixtures = new FixtureFinder(view.config).initialData().length > 0;
      const incomparable = hasFixtures ? moving : [];
      const unknown = incomparable.map(
        ({ name }) => `The rows of ${name} cannot be compared until its pending migrations have run.`,
      );
      if (isComparable && migrations.migrator?.pending) unknown.push('The migrator may change tables and rows first.');
      // What is pending may yet make the rows or columns that a record lacks.
      const noteFault = (message: string): void => {
        unknown.push(`Unless a pending migration or hook mends it: ${message}`);
      };
      const onFault = changesSchema({ steps: migrationSteps, migrator: migrations.migrator, hooks })
        ? noteFault
        : undefined;
      const rows = await previewInitialData(view, {
        behind: skipped,
        moving,
        isAhead: mayHaveLaterRows(view, outline, options),
        force: options.force,
        onFault,
      }).catch((error: unknown) => {
        excuseOldReplica(view, outline, error);
        return NO_ROWS;
      });
      return { rows, unknown };
    },
  };
}

/** Says what `fakeSteps` would record. */
export function previewFakeSteps(view: View): FourSteps {
  return {
    ...NO_STEPS,
    hooks: (outline) => previewHooks(view, { behind: outline.skipped, moving: appsCatchingUp(outline), fake: true }),
  };
}

/** The apps that the plan's migrations bring to their last one. */
function appsCatchingUp({ migrations, migrationSteps, skipped }: Outline): App[] {
  const apps = migrations.state.apps.map(({ app }) => app);
  const moves = (app: App): boolean =>
    migrations.migrator?.pending ?? migrationSteps.some(({ file }) => file.app === app);
  return apps.filter((app) => !skipped.includes(app) && moves(app));
}

/** Whether a later release may have installed rows that these fixtures know nothing of, and so must not prune. */
function mayHaveLaterRows({ log }: Context, outline: Outline, { allowDowngrade }: StepOptions): boolean {
  if (allowDowngrade) return false;
  if (outline.ahead.length > 0) return true;
  const { laterApp } = outline.migrations.state;
  if (laterApp === undefined || outline.migrationSteps.length > 0) return false;
  log.info(`Pruning nothing: the newest migration is of the app ${laterApp}, which a later release may have added`);
  return true;
}

/** Throws the error on, unless it is an old replica's, whose other apps' records may not fit a skipped app's tables. */
function excuseOldReplica({ log }: Context, { ahead }: Outline, error: unknown): void {
  const isMisfit = error instanceof SeedError && ['SEED_FIXTURE', 'SEED_SETTINGS'].includes(error.code);
  if (!isMisfit || ahead.length === 0) throw error;
  log.warn(`${error.message}\nThe run goes on without initial data, since the database has had a later release.`);
}

function announceSkipped(context: Context, { skipped, ahead }: Outline): void {
  const behind = skipped.filter((app) => !ahead.includes(app));
  if (behind.length === 0) return;
  const { config, log } = context;
  const files = [...projectHooks(context), ...new FixtureFinder(config).initialData()];
  const losesSomething = (app: App): boolean => config.singleApp || files.some((file) => file.app === app);
  for (const { name } of behind.filter(losesSomething)) {
    log.info(`Skipping the hooks and initial data of ${name}: it is not at its last migration`);
  }
}
