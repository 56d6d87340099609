// The third step of migrate: the initial_data fixtures.
import { statSync } from 'node:fs';
import type { Session } from '../backends/session.js';
import { appNamed, type App } from '../config/apps.js';
import { SeedError, withOutcome } from '../errors/seed-error.js';
import { FixtureFinder, type FixtureFile } from '../formats/find.js';
import { modelLabelsIn } from '../formats/labels.js';
import { describeLoad } from '../load/describe.js';
import type { LoadReport } from '../load/report.js';
import type { Context, Workspace } from '../models/context.js';
import { splitLabel } from '../models/labels.js';
import type { Model } from '../models/model.js';
import { Models } from '../models/models.js';
import { readAllModels, workspaceOf, type Run, type View } from '../run/run.js';
import type { PlanRowsOptions } from './install.js';
import { usesPrune } from './settings.js';
import type { FinishedLoad, StampCheck } from './stamp/stamp.js';

export interface InitialDataOptions {
  /** Apps that are not at their last migration. */
  behind: App[];
  /** In a dry run, apps whose pending migrations would run first. Their files are read, but their rows passed over. */
  moving?: App[];
  /** The database has had a later release, whose rows these fixtures know nothing of. */
  isAhead?: boolean;
  force?: boolean;
  /** Tables whose rows may be missing for now, besides those of the apps that are behind. */
  lacking?: Model[];
  /** Is told of each faulty record, in place of the load's stopping at the first. */
  onFault?: (message: string) => void;
}

export const NO_ROWS: LoadReport = { files: [], records: 0, models: [], rows: [] };

/** The files to load, or nothing if there is also nothing to prune and no setting to check against the schema. */
function filesToLoad({ config }: Context, behind: App[]): FixtureFile[] | undefined {
  const { settings, apps } = config;
  const files = new FixtureFinder(config).initialData();
  const hasSettings = Boolean(settings.models ?? settings.prune) || apps.some(({ prune }) => prune);
  if (files.length === 0 && !hasSettings) return undefined;
  if (behind.length > 0 && behind.length === apps.length) return [];
  return files.filter(({ app }) => !app || !behind.includes(app));
}

/** Reads only the part of the schema that these files and the recorded rows need, where that part can be told. */
async function readModelsFor(view: View, session: Session, files: FixtureFile[]): Promise<Models> {
  const { config, tables, records } = view;
  const labels = await modelLabelsIn(config, files);
  if (!labels) return readAllModels(view, session);
  const tableNames = await records.tablesWithRows(session);
  return Models.readForScope(session, config, { tables, owners: records.owners, labels, tableNames });
}

/** Below this many bytes, fixtures are too few for a stamp, and no query is spent on looking for one. */
const MIN_STAMPED_BYTES = 16 * 1024;

/** Whether the load is an ordinary one of much data, whose plan follows from its files, its settings and the rows. */
function mayUseStamp({ config }: Context, files: FixtureFile[], options: InitialDataOptions): boolean {
  const { behind, moving = [], isAhead, force, onFault } = options;
  if (behind.length + moving.length > 0 || isAhead || force || onFault) return false;
  // A function may give another value each time.
  if (Object.values(config.settings.models ?? {}).some(({ convert }) => convert)) return false;
  const bytes = files.reduce((sum, file) => sum + (file.compression ? Infinity : statSync(file.path).size), 0);
  return bytes >= MIN_STAMPED_BYTES;
}

async function warnOfMisnamedFiles({ config, log }: Context, { files }: LoadReport): Promise<void> {
  const { nearMissesOfInitialData } = await import('../formats/near-misses.js');
  const outcome = usesPrune(config) ? ', and nothing is pruned until it is renamed or moved' : '';
  for (const file of nearMissesOfInitialData(config, files)) {
    log.warn(`${file} looks like initial data, but has another name or place. It is not loaded${outcome}.`);
  }
}

/** The loader's options, by which it passes over the records of apps that are not ready, and tells `onSkip` of them. */
function rowOptions(
  { config }: Context,
  { behind, moving = [], lacking = [], isAhead = false, force, onFault }: InitialDataOptions,
  onSkip?: (label: string) => void,
): Omit<PlanRowsOptions, 'installed'> {
  const unready = [...behind, ...moving];
  return {
    force,
    onFault,
    // What a skipped file holds is not known, so nothing can be said to have been dropped from it.
    isWhole: behind.length === 0 && !isAhead,
    isBehind: (model) => unready.some((app) => app === model.app) || lacking.includes(model),
    skips(label, model) {
      const [prefix = ''] = splitLabel(label);
      const app = model?.app ?? appNamed(config.apps, prefix);
      // A label that matches nothing may be that of a table which a pending migration makes.
      const isSkipped = app ? unready.includes(app) : !model && unready.length > 0;
      if (isSkipped) onSkip?.(model?.label ?? label);
      return isSkipped;
    },
  };
}

/** The report of an earlier load, if its stamp shows that nothing has changed since. */
async function stampedReport(view: View, check: StampCheck | undefined): Promise<LoadReport | undefined> {
  const result = await check?.result(view);
  for (const warning of result?.warnings ?? []) view.log.warn(warning);
  return result?.report;
}

async function checkStamp(
  view: View,
  session: Session,
  files: FixtureFile[],
  options: InitialDataOptions,
): Promise<StampCheck | undefined> {
  if (!mayUseStamp(view, files, options)) return undefined;
  const { StampCheck } = await import('./stamp/stamp.js');
  return StampCheck.read(view, session);
}

/** What `installInitialData` would do. */
export async function previewInitialData(view: View, options: InitialDataOptions): Promise<LoadReport> {
  const { behind, moving = [] } = options;
  const files = filesToLoad(view, behind);
  async function plan(session: Session, toLoad: FixtureFile[]): Promise<LoadReport> {
    const stamped = await stampedReport(view, await checkStamp(view, session, toLoad, options));
    if (stamped) return stamped;
    const { planRows } = await import('./install.js');
    const models = await readModelsFor(view, session, toLoad);
    models.check(view.log, [...behind, ...moving]);
    const installed = view.records.installedRows(session);
    return planRows(workspaceOf(view, session, models), toLoad, { ...rowOptions(view, options), installed });
  }
  const report = files ? await view.read((session) => plan(session, files)) : NO_ROWS;
  if (behind.length === 0) await warnOfMisnamedFiles(view, report);
  return report;
}

/** Loads the files in one transaction. */
export async function installInitialData(run: Run, options: InitialDataOptions): Promise<LoadReport> {
  const { ledger, log } = run;
  const files = filesToLoad(run, options.behind);
  let report = NO_ROWS;
  try {
    if (files) report = await ledger.commit((session) => loadUnlessStamped(run, session, files, options));
  } catch (error) {
    throw withOutcome(error, log.outcome('Nothing was loaded'));
  }
  if (options.behind.length === 0) await warnOfMisnamedFiles(run, report);
  describeLoad(report, log, 'Initial data');
  return report;
}

async function loadUnlessStamped(
  run: Run,
  session: Session,
  files: FixtureFile[],
  options: InitialDataOptions,
): Promise<LoadReport> {
  const check = await checkStamp(run, session, files, options);
  const stamped = await stampedReport(run, check);
  if (stamped) return stamped;

  const warningsBefore = run.log.warnings.length;
  const models = await readModelsFor(run, session, files);
  checkSettings(run, models, options);
  const workspace = workspaceOf(run, session, models);
  if (!check) return loadFiles(run, workspace, files, options);

  const { planRows } = await import('./install.js');
  const { traced } = await import('./stamp/footprint.js');
  const load = await traced((openFootprint) => loadFiles(run, workspace, files, { ...options, openFootprint }));
  const replan: FinishedLoad['replan'] = (log) => {
    models.check(log);
    const planOptions = { ...rowOptions(run, options), installed: run.records.installedRows(session) };
    return traced((openFootprint) => planRows({ ...workspace, log }, files, { ...planOptions, openFootprint }));
  };
  await check.renew(run, { ...load, models, warnings: run.log.warnings.slice(warningsBefore), replan });
  return load.report;
}

/** Loads the files inside the `ledger.writeIn` of a transaction that does more, as flush's does. */
export function reloadInitialData(run: Run, workspace: Workspace, options: InitialDataOptions): Promise<LoadReport> {
  return loadFiles(run, workspace, filesToLoad(run, options.behind) ?? [], options);
}

function checkSettings({ log }: Context, models: Models, { behind, onFault }: InitialDataOptions): void {
  try {
    models.check(log, behind);
  } catch (error) {
    if (!onFault || !(error instanceof SeedError)) throw error;
    onFault(error.message);
  }
}

async function loadFiles(
  run: Run,
  workspace: Workspace,
  files: FixtureFile[],
  options: InitialDataOptions & Pick<PlanRowsOptions, 'openFootprint'>,
): Promise<LoadReport> {
  const { installRows } = await import('./install.js');
  const skipped = new Set<string>();
  const report = await installRows(workspace, files, {
    ...rowOptions(run, options, (label) => skipped.add(label)),
    installed: run.ledger.installedRows(),
    openFootprint: options.openFootprint,
  });
  for (const label of skipped) {
    run.log.info(`Skipping the initial data of ${label}: its app is not at its last migration`);
  }
  return report;
}
