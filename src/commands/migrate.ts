import type { App } from '../config/apps.js';
import { coversInterruption, resolveHookFiles } from '../hooks/accept.js';
import { checkFirstRun } from '../hooks/inherited.js';
import { checkBeforeRun, checkHistory, checkInitialDataInputs } from '../install/checks.js';
import {
  checkConfirmed,
  checkEnvironment,
  leavingAction,
  type ConfirmOptions,
  type SwitchOptions,
} from '../install/environment.js';
import { announceRelease, findLaterRelease, planBeside, type DowngradeOptions } from '../install/later-release.js';
import { emitForSkipped } from '../install/replica-handlers.js';
import { reportOf, type MigrateReport, type Results } from '../install/report.js';
import { startInstall } from '../install/start.js';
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
import { findMigrations, labelOf } from '../migrations/files.js';
import { goalOf, type Goal } from '../migrations/goal.js';
import { refuseUnderMigrator } from '../migrations/migrator/refuse.js';
import type { MigrationPlan } from '../migrations/plan.js';
import { inKnexOrder } from '../migrations/split.js';
import type { Context } from '../models/context.js';
import { forgetInterruption } from '../run/interruption.js';
import type { LockOptions } from '../run/lock.js';
import { Handlers, type HandlerOptions } from '../signals/handlers.js';
import type { TenantOptions } from '../tenants/list.js';

export interface MigrateOptions
  extends LockOptions, HandlerOptions, DowngradeOptions, SwitchOptions, ConfirmOptions, TenantOptions {
  /** Migrate only this app, and those that it needs or that need it. */
  app?: string;
  /** The app's migration to go forwards or backwards to, or `zero`. */
  target?: string;
  /** Record migrations and hooks as done, and run nothing. */
  fake?: boolean;
  /** The files of hooks whose present text is to be recorded without running it. All else runs as usual. */
  acceptHooks?: string[];
  /** Report the plan, and write nothing. */
  dryRun?: boolean;
  /** Take the fixture's side where `keep-edits` or `prune` would keep an edit. */
  force?: boolean;
  /** Run again a step that a dead run left half applied, once it has been undone by hand. */
  retry?: boolean;
  /** @internal Is given the other apps' migrations that a rollback would revert, and rejects to stop it. */
  confirmTakenAlong?: (migrations: string[]) => Promise<void>;
}

export async function migrate(context: Context, given: MigrateOptions): Promise<MigrateReport> {
  const options = { ...given, acceptHooks: resolveHookFiles(context, given.acceptHooks ?? []) };
  if (options.target !== undefined) {
    refuseUnderMigrator(context.config, 'A target', "Use that tool's own command to go to one of its migrations.");
  }
  const files = await findMigrations(context);
  const goal = goalOf(files, options);
  if (options.dryRun) return reportOf(await withSnapshot(context, files, (state) => preview(state, goal, options)));
  if (options.fake) {
    return reportOf(await withLockedState(context, files, options, (state) => fake(state, goal, options)));
  }

  const handlers = await Handlers.load(context, options);
  return withLockedState(context, files, options, async (state) => {
    checkEnvironment(state, options);
    const { plan, ahead } = planRelease(state, goal, options);
    await checkPermitted(state, plan, options);
    if (skipsEveryApp(state, ahead)) {
      await emitForSkipped(state, handlers, 'preMigrate', ahead);
      await emitForSkipped(state, handlers, 'postMigrate', ahead);
      return reportOf(await install(state.migrations, plan, NO_STEPS, ahead));
    }

    await checkBeforeRun(state, { retry: coversInterruption(state, options.acceptHooks) || options.retry });
    await checkFirstRun(state, options.acceptHooks);
    await checkInputs(state, plan, ahead);
    await confirmTakenAlong(goal, plan, options);
    const tablesAtStart = state.tables.map(({ name }) => name);
    const run = await startInstall(state, handlers, ahead);
    const steps = realSteps(run, handlers, { ...options, tablesAtStart });
    return reportOf(await install(state.migrations, plan, steps, ahead));
  });
}

/** The way to the goal, which leaves out the apps that are `ahead` of this release. */
function planRelease(state: State, goal: Goal, options: MigrateOptions): { plan: MigrationPlan; ahead: App[] } {
  const later = findLaterRelease(state, options);
  const plan = planBeside(later, state.migrations.state.plan(goal));
  if (!options.allowDowngrade) announceRelease(state, later);
  if (later) state.migrations.state.warn(state);
  return { plan, ahead: later?.apps ?? [] };
}

/** Such a run doesn't write to the ledger either, and has no need to know which table is which. */
function skipsEveryApp({ config }: State, ahead: App[]): boolean {
  return ahead.length > 0 && ahead.length === config.apps.length;
}

/** A protected database must be named for a rollback, and for a switch to another environment. */
function checkPermitted(state: State, { revert }: MigrationPlan, options: MigrateOptions): Promise<void> {
  return checkConfirmed(state, options, revert.length > 0 ? 'a rollback' : leavingAction(state, options));
}

function checkInputs(state: State, plan: MigrationPlan, ahead: App[]): Promise<void> {
  return checkInitialDataInputs(state, [...new Set([...state.migrations.state.behind(plan), ...ahead])]);
}

async function confirmTakenAlong(goal: Goal, { revert }: MigrationPlan, options: MigrateOptions): Promise<void> {
  const takenAlong = revert.filter(({ app }) => app !== goal.app);
  if (takenAlong.length > 0) await options.confirmTakenAlong?.(takenAlong.map(labelOf));
}

/** What `migrate` would do. It runs no migration, hook or handler. */
async function preview(state: State, goal: Goal, options: MigrateOptions): Promise<Results> {
  const { migrations } = state;
  checkEnvironment(state, options);
  if (options.fake) {
    if (state.question) throw state.question;
    migrations.state.warn(state);
    return install(migrations, migrations.state.plan(goal), fakedFor(goal, previewFakeSteps(state)));
  }
  const { plan, ahead } = planRelease(state, goal, options);
  if (skipsEveryApp(state, ahead)) return install(migrations, plan, NO_STEPS, ahead);
  if (state.question) throw state.question;
  await checkHistory(state);
  await checkInputs(state, plan, ahead);
  return install(migrations, plan, previewSteps(state, options), ahead);
}

/** A person's word on what has been done, which holds whatever release the database has seen. */
async function fake(state: LockedState, goal: Goal, options: MigrateOptions): Promise<Results> {
  const { migrations } = state;
  checkEnvironment(state, options);
  migrations.state.warn(state);
  const plan = await inKnexOrder(state, migrations.state, migrations.state.plan(goal));
  await checkPermitted(state, plan, options);
  await confirmTakenAlong(goal, plan, options);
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
