import { findApp, type App } from '../config/apps.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { firstIrreplaceable } from '../initial-data/replaceable.js';
import { checkBeforeRun, checkInitialDataInputs, startCheckedRun } from '../install/checks.js';
import { checkConfirmed, checkEnvironment } from '../install/environment.js';
import { findLaterRelease, refuseIfLater } from '../install/later-release.js';
import { refuseIfReferred } from '../install/referrers.js';
import { reportOf, type MigrateReport } from '../install/report.js';
import { withLockedState, type State } from '../install/state.js';
import { install, realSteps } from '../install/steps.js';
import { bareName } from '../ledger/names.js';
import { findMigrations, type MigrationFile } from '../migrations/files.js';
import { refuseUnderMigrator } from '../migrations/migrator/refuse.js';
import { runMigrations } from '../migrations/step.js';
import type { Context, Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import { readAllModels, workspaceOf } from '../run/run.js';
import { Handlers } from '../signals/handlers.js';
import { emitPreMigrate } from '../signals/step.js';
import type { StartOverOptions } from './flush.js';

interface ResetScope {
  /** The apps that the user named. */
  named: App[];
  /** The apps that depend on those, and so must be rolled back as well. */
  dependents: App[];
  reverted: MigrationFile[];
}

/** Rolls these apps back to zero, and installs them again. */
export async function reset(context: Context, names: string[], options: StartOverOptions): Promise<MigrateReport> {
  refuseUnderMigrator(context.config, 'reset', 'Reset the database with that tool, and then run seed migrate.');
  if (names.length === 0) throw new UsageError('Name at least one app.');
  const named = names.map((name) => findApp(context.config.apps, name));
  const files = await findMigrations(context);
  const handlers = await Handlers.load(context, options);
  return withLockedState(context, files, options, async (state) => {
    const { migrations } = state;
    checkEnvironment(state);
    await checkConfirmed(state, options, 'reset');
    await checkBeforeRun(state);
    await checkInitialDataInputs(state);
    const reverted = migrations.state.toRevert(named);
    refuseIfLater(findLaterRelease(state, options));
    const dependents = [...new Set(reverted.map(({ app }) => app))].filter((app) => !named.includes(app));
    await refuseToLoseRows(state, { named, dependents, reverted });

    const run = await startCheckedRun(state);
    await emitPreMigrate(run, handlers);
    const rollback = { revert: reverted, apply: [] };
    const stepsDown = migrations.state.stepsOf(rollback);
    await runMigrations(run, migrations, rollback);

    const reinstall = { revert: [], apply: migrations.state.neededBy([...named, ...dependents]) };
    const results = await install(migrations, reinstall, realSteps(run, handlers, options));
    return reportOf({ ...results, steps: [...stepsDown, ...results.steps] });
  });
}

const isOwnedBy = (model: Model, apps: App[]): boolean => apps.some((app) => app === model.app);

/** Rolling back a dependent app is harmless only if that app holds nothing but its initial data. */
function refuseToLoseRows(state: State, scope: ResetScope): Promise<void> {
  const { named, dependents } = scope;
  const advice = 'Reset their app too, or delete them first. Nothing was changed.';
  return state.read((session) =>
    session.transaction('read', async () => {
      const models = await readAllModels(state, session);
      models.check(state.log, state.migrations.state.behind());
      const workspace = workspaceOf(state, session, models);
      const modelsOf = (apps: App[]): Model[] => models.all.filter((model) => isOwnedBy(model, apps));
      await refuseIfReferred(workspace, modelsOf(named), advice);
      for (const app of dependents) await refuseIfIrreplaceable(state, workspace, app, scope);
      await refuseIfReferred(workspace, modelsOf([...named, ...dependents]), advice);
    }),
  );
}

/** Looks at the dependent app's own tables, and at those of other apps that its migrations have altered. */
async function refuseIfIrreplaceable(
  { records }: State,
  workspace: Workspace,
  app: App,
  scope: ResetScope,
): Promise<void> {
  const { session, models } = workspace;
  const migrations = scope.reverted.filter((file) => file.app === app);
  const altered = migrations.flatMap(({ name }) => records.alteredBy(app.name, name));
  const staying = models.all.filter((model) => !isOwnedBy(model, [...scope.named, ...scope.dependents]));
  const atRisk = [
    ...models.all.filter((model) => model.app === app),
    ...staying.filter(({ table }) => altered.includes(bareName(table.name))),
  ];
  const model = await firstIrreplaceable(workspace, records.installedRows(session), atRisk);
  if (!model) return;
  const loss =
    model.app === app
      ? `the rows of ${model.label} would be lost, or deleted ones come back`
      : `what its migrations added to the rows of ${model.label} would be lost`;
  throw new SeedError(
    `${app.name} depends on what is being reset, and ${loss}. Reset ${app.name} too. Nothing was changed.`,
  );
}
