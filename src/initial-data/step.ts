// The third step of migrate: the initial_data fixtures.
import type { Session } from '../backends/session.js';
import { appNamed, type App } from '../config/apps.js';
import { SeedError, withOutcome } from '../errors/seed-error.js';
import { FixtureFinder } from '../formats/find.js';
import type { FixtureFile } from '../formats/fixture-file.js';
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
import type { StampedSteps } from './stamp/stamped-load.js';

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
  const hasSettings = settings.models !== undefined || usesPrune(config);
  if (files.length === 0 && !hasSettings) return undefined;
  if (behind.length > 0 && behind.length === apps.length) return [];
  return files.filter(({ app }) => !app || !behind.includes(app));
}

/** Reads only the part of the schema that these files and the recorded rows need, where that part can be told. */
async function readModelsFor(view: View, session: Session, files: FixtureFile[]): Promise<Models> {
  const { config, tables, records } = view;
  const labels = await modelLabelsIn(config, files, { withStems: true });
  if (!labels) return readAllModels(view, session);
  const tableNames = await records.tablesWithRows(session);
  return Models.readForScope(session, config, { tables, owners: records.owners, labels, tableNames });
}

/** Whether the load is an ordinary one, whose plan follows from its files, its settings and the rows. */
function mayUseStamp(
  { config }: Context,
  { behind, moving = [], isAhead, force, onFault }: InitialDataOptions,
): boolean {
  if (behind.length + moving.length > 0 || isAhead || force || onFault) return false;
  // A function may give another value each time.
  return !Object.values(config.settings.models ?? {}).some(({ convert }) => convert);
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

/** The parts of a load that write nothing. */
function readingSteps(
  view: View,
  session: Session,
  files: FixtureFile[],
  options: InitialDataOptions,
): Omit<StampedSteps, 'install'> {
  return {
    readModels: () => readModelsFor(view, session, files),
    async plan(models, log, openFootprint) {
      const { planRows } = await import('./install.js');
      models.check(log, [...options.behind, ...(options.moving ?? [])]);
      const workspace = { ...workspaceOf(view, session, models), log };
      const installed = view.records.installedRows(session);
      return planRows(workspace, files, { ...rowOptions(view, options), installed, openFootprint });
    },
  };
}

/** What `installInitialData` would do. */
export async function previewInitialData(view: View, options: InitialDataOptions): Promise<LoadReport> {
  const files = filesToLoad(view, options.behind);
  const report = files ? await view.read((session) => preview(view, session, files, options)) : NO_ROWS;
  if (options.behind.length === 0) await warnOfMisnamedFiles(view, report);
  return report;
}

async function preview(
  view: View,
  session: Session,
  files: FixtureFile[],
  options: InitialDataOptions,
): Promise<LoadReport> {
  const { stampedReport } = await import('./stamp/stamped-load.js');
  const stamped = mayUseStamp(view, options) ? await stampedReport(view, session) : undefined;
  const steps = readingSteps(view, session, files, options);
  return stamped ?? steps.plan(await steps.readModels(), view.log);
}

/** Loads the files in one transaction. */
export async function installInitialData(run: Run, options: InitialDataOptions): Promise<LoadReport> {
  const { ledger, log } = run;
  const files = filesToLoad(run, options.behind);
  let report = NO_ROWS;
  try {
    if (files) report = await ledger.commit((session) => install(run, session, files, options));
  } catch (error) {
    throw withOutcome(error, log.outcome('Nothing was loaded'));
  }
  if (options.behind.length === 0) await warnOfMisnamedFiles(run, report);
  describeLoad(report, log, 'Initial data');
  return report;
}

async function install(
  run: Run,
  session: Session,
  files: FixtureFile[],
  options: InitialDataOptions,
): Promise<LoadReport> {
  const steps: StampedSteps = {
    ...readingSteps(run, session, files, options),
    install(models, openFootprint) {
      checkSettings(run, models, options);
      return loadFiles(run, workspaceOf(run, session, models), files, { ...options, openFootprint });
    },
  };
  if (!mayUseStamp(run, options)) return steps.install(await steps.readModels());
  const { installUnlessStamped } = await import('./stamp/stamped-load.js');
  return installUnlessStamped(run, session, steps);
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
