import type { FixtureFile } from '../formats/find.js';
import type { InstalledRowReader, InstalledRowWriter } from '../ledger/installed-rows.js';
import { loadFixtures, type LoadOptions } from '../load/loader.js';
import type { LoadReport } from '../load/report.js';
import type { Workspace } from '../models/context.js';
import { Baseline } from './baseline.js';
import { InitialDataRules, type RuleOptions } from './rules.js';

export interface PlanRowsOptions
  extends Pick<LoadOptions, 'skips' | 'isBehind' | 'onFault'>, Pick<RuleOptions, 'force' | 'mayPrune'> {
  /** The ledger's record of what `initial_data` last gave each row. */
  installed: InstalledRowReader;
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
  return loadFixtures(workspace, files, loadOptionsFor(workspace, options, options.installed));
}

/** Reports what `installRows` would do, and writes nothing. */
export function planRows(workspace: Workspace, files: FixtureFile[], options: PlanRowsOptions): Promise<LoadReport> {
  return loadFixtures(workspace, files, { ...loadOptionsFor(workspace, options), dryRun: true });
}

function loadOptionsFor(workspace: Workspace, options: PlanRowsOptions, saveTo?: InstalledRowWriter): LoadOptions {
  const { installed, force, mayPrune, skips, isBehind, onFault } = options;
  return {
    skips,
    isBehind,
    onFault,
    async createRules(tools) {
      const baseline = await Baseline.read(installed, workspace.models, tools.storage);
      return new InitialDataRules(workspace, baseline, tools, { force, mayPrune, saveTo });
    },
  };
}
