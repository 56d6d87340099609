import { firstIrreplaceable } from '../initial-data/replaceable.js';
import { installedRows } from '../initial-data/step.js';
import { preMigrate } from '../signals/step.js';
import { findApp, type App } from '../config/apps.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { alteredBy, readMeta } from '../ledger/ledger.js';
import { withModels, type Context, type Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import { refuseIfReferred } from '../run/dependents.js';
import type { StartOverOptions } from './flush.js';
import { Handlers } from '../signals/handlers.js';
import { withLock } from '../run/lock.js';
import { install, reportOf, takeStock, type MigrateReport } from './migrate.js';
import { runMigrations } from '../migrations/run.js';
import type { Step } from '../migrations/plan.js';
import { local } from '../run/table-statements.js';

/** `along` are the apps that must be rolled back as well, which is harmless only if they hold nothing of their own. */
async function checkReset(workspace: Workspace, apps: App[], along: App[], downs: Step[]): Promise<void> {
  const { session, models } = workspace;
  const of = (some: App[]): Model[] => models.all.filter(({ app }) => app && some.includes(app));
  const advice = 'Reset their app too, or delete them first. Nothing was changed.';
  await refuseIfReferred(workspace, of(apps), advice);
  const meta = (await readMeta(session)) ?? new Map<string, string>();
  for (const app of along) {
    const { name } = app;
    const altered = downs.flatMap(({ file }) => (file.app === app ? alteredBy(meta, name, file.name) : []));
    const staying = models.all.filter((model) => ![...apps, ...along].some((other) => other === model.app));
    const atRisk = [...of([app]), ...staying.filter(({ table }) => altered.includes(local(table.name)))];
    const model = await firstIrreplaceable(workspace, installedRows(session), atRisk);
    if (model) {
      const loss =
        model.app === app
          ? `the rows of ${model.label} would be lost, or deleted ones come back`
          : `what its migrations added to the rows of ${model.label} would be lost`;
      throw new SeedError(
        `${name} depends on what is being reset, and ${loss}. Reset ${name} too. Nothing was changed.`,
      );
    }
  }
  await refuseIfReferred(workspace, of([...apps, ...along]), advice);
}

export async function reset(context: Context, names: string[], options: StartOverOptions): Promise<MigrateReport> {
  if (names.length === 0) throw new UsageError('Name at least one app.');
  const apps = names.map((name) => findApp(context.config.apps, name));
  const handlers = await Handlers.load(context, options);
  return withLock(context, options, async (run) => {
    const state = await takeStock(run);
    const downs = state.backwards(apps);
    const along = [...new Set(downs.map(({ file }) => file.app))].filter((app) => !apps.includes(app));
    await withModels(run, 'read', (workspace) => checkReset(workspace, apps, along, downs), state.behind());
    await preMigrate(run, handlers);
    await runMigrations(run, state, downs);
    const ups = state.forwards([...apps, ...along]);
    return reportOf([...downs, ...ups], state.behind(ups), await install(run, state, ups, handlers, options));
  });
}
