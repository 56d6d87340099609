import type { FixtureFile } from '../formats/fixture-file.js';
import type { InstalledRowReader, InstalledRowWriter } from '../ledger/installed-rows.js';
import { loadFixtures, type LoadOptions } from '../load/loader.js';
import type { LoadReport } from '../load/report.js';
import type { Workspace } from '../models/context.js';
import { Baseline } from './baseline.js';
import { VacatedRows, VacatedRowStays } from './prune/vacated.js';
import { InitialDataRules, type RuleOptions } from './rules.js';
import { usesPrune } from './settings.js';
import type { OpenFootprint } from './stamp/stamped-load.js';

export interface PlanRowsOptions
  extends Pick<LoadOptions, 'skips' | 'isBehind' | 'onFault'>, Pick<RuleOptions, 'force' | 'isWhole' | 'choice'> {
  /** The ledger's record of what `initial_data` last gave each row. */
  installed: InstalledRowReader;
  openFootprint?: OpenFootprint;
}

export interface InstallRowsOptions extends PlanRowsOptions {
  installed: InstalledRowReader & InstalledRowWriter;
}

/** Loads `initial_data` files under their policies, inside the caller's transaction. */
export function installRows(
  workspace: Workspace,
  files: FixtureFile[],
  options: InstallRowsOptions,
): Promise<LoadReport> {
  return load(workspace, files, options, options.installed);
}

/** Reports what `installRows` would do, and writes nothing. */
export function planRows(workspace: Workspace, files: FixtureFile[], options: PlanRowsOptions): Promise<LoadReport> {
  return load(workspace, files, options);
}

const SAVEPOINT = 'seed_initial_data';

/** A load that has counted on pruning a row which then stays is undone, and starts again knowing better. */
async function load(
  workspace: Workspace,
  files: FixtureFile[],
  options: PlanRowsOptions,
  saveTo?: InstallRowsOptions['installed'],
): Promise<LoadReport> {
  const { config, session, models } = workspace;
  const { installed, force, isWhole, choice, skips, isBehind, openFootprint } = options;
  const canBeUndone = !models.all.some(({ table }) => table.forbidsSavepoints);
  const vacated = new VacatedRows({ isAllowed: canBeUndone });
  const loadOptions: LoadOptions = {
    dryRun: !saveTo,
    skips,
    isBehind,
    onFault: options.onFault && withoutRepeats(options.onFault),
    async createRules(tools) {
      const baseline = tools.storage.own(new Baseline());
      await baseline.read(installed, models);
      return new InitialDataRules(workspace, baseline, tools, {
        force,
        isWhole,
        choice,
        vacated,
        footprint: openFootprint?.(),
        saveTo,
      });
    },
  };
  if (saveTo && canBeUndone && usesPrune(config)) await session.execute(`savepoint ${SAVEPOINT}`);
  for (;;) {
    try {
      return await loadFixtures(workspace, files, loadOptions);
    } catch (error) {
      if (!(error instanceof VacatedRowStays)) throw error;
      if (saveTo) await session.execute(`rollback to savepoint ${SAVEPOINT}`);
    }
  }
}

function withoutRepeats(onFault: (message: string) => void): (message: string) => void {
  const told = new Set<string>();
  return (message) => {
    if (!told.has(message)) onFault(message);
    told.add(message);
  };
}
