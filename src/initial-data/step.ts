import { appNamed, type App } from '../config/apps.js';
import { withOutcome } from '../errors/seed-error.js';
import { FixtureFinder } from '../formats/find.js';
import type { Session } from '../backends/session.js';
import type { InstalledRowReader, InstalledRowWriter } from '../ledger/installed-rows.js';
import { readMeta, rowStore } from '../ledger/ledger.js';
import { describeLoad } from '../load/describe.js';
import type { LoadReport } from '../load/report.js';
import type { Context, Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import { Models, splitLabel } from '../models/models.js';
import type { Run } from '../run/lock.js';

export interface InitialOptions {
  dryRun?: boolean;
  onFault?: (message: string) => void;
  /** Apps that are not at their last migration. */
  behind: App[];
  /** In a dry run, apps whose pending migrations would run first. Their files are read, but their rows passed over. */
  moving?: App[];
  /** The database has had a later release, whose rows these fixtures know nothing of. */
  isAhead?: boolean;
  force?: boolean;
  /** Tables whose rows may be missing for now, besides those of the apps that are behind. */
  lacking?: Model[];
}

export const NO_ROWS: LoadReport = { files: [], records: 0, models: [], rows: [] };

export function installedRows(session: Session): InstalledRowReader & InstalledRowWriter {
  return {
    async *scan() {
      if (await readMeta(session)) yield* rowStore.scan(session);
    },
    put: (entries) => rowStore.put(session, entries),
    remove: (keys) => rowStore.remove(session, keys),
  };
}

/** Loads every `initial_data` fixture, inside the caller's transaction. */
export async function loadInitialData(workspace: Workspace, options: InitialOptions): Promise<LoadReport> {
  const { config, log } = workspace;
  const { behind, moving = [], isAhead = false, force, lacking = [] } = options;
  const isLate = (app: App | undefined): boolean => app !== undefined && (behind.includes(app) || moving.includes(app));
  const files =
    behind.length === config.apps.length && behind.length > 0 ? [] : new FixtureFinder(config).initialData();
  const passedOver = new Set<string>();
  const { installRows, planRows } = await import('./install.js');
  const report = await (options.dryRun ? planRows : installRows)(
    workspace,
    files.filter(({ app }) => !app || !behind.includes(app)),
    {
      installed: installedRows(workspace.session),
      onFault: options.onFault,
      force,
      // What a skipped file holds is not known, so nothing can be said to have been dropped from it.
      mayPrune: behind.length === 0 && !isAhead,
      isBehind: (model) => isLate(model.app) || lacking.includes(model),
      skips(label, model) {
        const app = model?.app ?? appNamed(config.apps, splitLabel(label)[0] ?? '');
        const skips = app ? isLate(app) : !model && behind.length + moving.length > 0;
        if (skips) passedOver.add(model?.label ?? label);
        return skips;
      },
    },
  );
  for (const label of options.dryRun ? [] : passedOver) {
    log.info(`Skipping the initial data of ${label}: its app is not at its last migration`);
  }
  return report;
}

/** Whether there is anything to load, or to prune, or any setting to check against the schema. */
export function hasInitialData({ config }: Context): boolean {
  const { settings, apps } = config;
  return (
    Boolean(settings.models ?? settings.prune) ||
    apps.some(({ prune }) => prune) ||
    new FixtureFinder(config).initialData().length > 0
  );
}

export async function installInitialData(run: Run, options: InitialOptions): Promise<LoadReport> {
  const { database, config, log } = run;
  if (!hasInitialData(run)) return NO_ROWS;
  try {
    const report = await database.session((session) =>
      session.transaction('write', async () => {
        const models = (await Models.read(session, config)).check(log, options.behind);
        const loaded = await loadInitialData({ ...run, session, models }, options);
        await run.fence(session);
        return loaded;
      }),
    );
    describeLoad(report, log, 'Initial data');
    return report;
  } catch (error) {
    throw withOutcome(error, log.outcome('Nothing was loaded'));
  }
}
