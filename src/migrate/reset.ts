import type { Row } from '../backends/schema.js';
import { findApp, type App } from '../config/apps.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { foldedLists } from '../fixtures/dump/lists.js';
import { Baseline } from '../fixtures/load/baseline.js';
import { isEdited } from '../fixtures/load/edits.js';
import { identityPicker, picker } from '../fixtures/load/entry.js';
import { policySetting } from '../fixtures/load/load.js';
import { Storage } from '../fixtures/storage/storage.js';
import { withModels, type Context, type Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import { refuseIfReferred } from './dependents.js';
import type { StartOverOptions } from './flush.js';
import { Handlers } from './handlers.js';
import { withLock } from './lock.js';
import { install, reportOf, takeStock, type MigrateReport } from './migrate.js';
import { runMigrations } from './migrations.js';

/** A table with more rows than this is not taken for initial data alone. */
const MAX_ROWS = 100_000;

/** Whether installing the model again would give back every row that it has, and none that someone deleted. */
async function isReplaceable(workspace: Workspace, baseline: Baseline, model: Model): Promise<boolean> {
  const { table } = model;
  const list = model.references.flatMap(({ target }) => foldedLists(target)).find(({ from }) => from.model === model);
  const isInstalled = (row: Row): boolean => {
    const base = baseline.hold(model, identityPicker(model)(row) ?? []);
    if (base ?? !list) return Boolean(base?.installed && !isEdited(model, base, row, { anyColumn: true }));
    const [owner, target] = [list.from, list.to].map(({ columns }) => picker(model, columns)(row) ?? []) as [Row, Row];
    return baseline.hold(list.from.target, owner)?.lists?.[list.name]?.includes(target[0] ?? '') ?? false;
  };
  const rows = await workspace.session.all(table, { columns: table.columns, limit: MAX_ROWS });
  if (rows.length >= MAX_ROWS || !rows.every(isInstalled)) return false;
  const deleted = [...baseline.dropped(model)];
  return deleted.length === 0 || policySetting(workspace, model, 'initialData') !== 'keep-edits';
}

/** `along` are the apps that must be rolled back as well, which is harmless only if they hold nothing of their own. */
async function checkReset(workspace: Workspace, apps: App[], along: App[]): Promise<void> {
  const { session, models } = workspace;
  const of = (some: App[]): Model[] => models.all.filter(({ app }) => app && some.includes(app));
  const advice = 'Reset their app too, or delete them first. Nothing was changed.';
  await refuseIfReferred(workspace, of(apps), advice);
  using storage = new Storage();
  const baseline = await new Baseline(storage).read(session, models);
  for (const model of of(along)) {
    if (await isReplaceable(workspace, baseline, model)) continue;
    const name = model.app?.name ?? '';
    throw new SeedError(
      `${name} depends on what is being reset, and the rows of ${model.label} would be lost, or deleted ones come back. Reset ${name} too. Nothing was changed.`,
    );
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
    await withModels(run, 'read', (workspace) => checkReset(workspace, apps, along), state.behind());
    await handlers.preMigrate(run);
    await runMigrations(run, state, downs);
    const ups = state.forwards([...apps, ...along]);
    return reportOf([...downs, ...ups], state.behind(ups), await install(run, state, ups, handlers, options));
  });
}
