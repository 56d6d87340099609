import { checkBeforeRun, checkHistory, startCheckedRun } from '../install/checks.js';
import { reportOf, type MigrateReport, type Results } from '../install/report.js';
import { withLockedState, withSnapshot, type LockedState, type State } from '../install/state.js';
import {
  fakeSteps,
  install,
  NO_STEPS,
  previewFakeSteps,
  previewSteps,
  realSteps,
  type FourSteps,
} from '../install/steps.js';
import { findMigrations } from '../migrations/files.js';
import { goalOf, type Goal } from '../migrations/goal.js';
import { inKnexOrder } from '../migrations/split.js';
import type { Context } from '../models/context.js';
import { forgetInterruption } from '../run/interruption.js';
import type { LockOptions } from '../run/lock.js';
import { Handlers, type HandlerOptions } from '../signals/handlers.js';
import { emitPreMigrate } from '../signals/step.js';

export interface MigrateOptions extends LockOptions, HandlerOptions {
  /** Migrate only this app, and those that it needs or that need it. */
  app?: string;
  /** The app's migration to go forwards or backwards to, or `zero`. */
  target?: string;
  /** Record migrations and hooks as done, and run nothing. */
  fake?: boolean;
  /** Report the plan, and write nothing. */
  dryRun?: boolean;
  /** Take the fixture's side where `keep-edits` or `prune` would keep an edit. */
  force?: boolean;
  /** Run again a step that a dead run left half applied, once it has been undone by hand. */
  retry?: boolean;
}

export async function migrate(context: Context, options: MigrateOptions): Promise<MigrateReport> {
  const files = await findMigrations(context.config);
  const goal = goalOf(files, options);
  if (options.dryRun) return reportOf(await withSnapshot(context, files, (state) => preview(state, goal, options)));
  if (options.fake) return reportOf(await withLockedState(context, files, options, (state) => fake(state, goal)));

  const handlers = await Handlers.load(context, options);
  return withLockedState(context, files, options, async (state) => {
    await checkBeforeRun(state, options);
    const plan = state.migrations.state.plan(goal);
    const run = await startCheckedRun(state);
    await emitPreMigrate(run, handlers);
    return reportOf(await install(state.migrations, plan, realSteps(run, handlers, options)));
  });
}

/** What `migrate` would do. It runs no migration, hook or handler. */
async function preview(state: State, goal: Goal, options: MigrateOptions): Promise<Results> {
  const { migrations } = state;
  if (state.question) throw state.question;
  if (options.fake) migrations.state.warn(state.log);
  else await checkHistory(state);
  const steps = options.fake ? fakedFor(goal, previewFakeSteps(state)) : previewSteps(state, options);
  return install(migrations, migrations.state.plan(goal), steps);
}

async function fake(state: LockedState, goal: Goal): Promise<Results> {
  const { migrations } = state;
  migrations.state.warn(state.log);
  const plan = await inKnexOrder(state, migrations.state, migrations.state.plan(goal));
  const run = await state.startRun();
  const results = await install(migrations, plan, fakedFor(goal, fakeSteps(run)));

  // The mark of a half-applied step stays until a --fake covers that step.
  const migrationFiles = [...plan.revert, ...(goal.kept ?? plan.apply)];
  const fakedFiles = [...migrationFiles.map(({ shown }) => shown), ...results.hooks.map(({ file }) => file)];
  const isCovered = !goal.app || fakedFiles.some((file) => file === run.records.interrupted?.file);
  if (isCovered) await forgetInterruption(run);
  return results;
}

/** With a target, `--fake` mends the history alone, so that hooks which have yet to run still do. */
function fakedFor(goal: Goal, steps: FourSteps): FourSteps {
  return goal.kept ? { ...steps, hooks: NO_STEPS.hooks } : steps;
}
