import type { FixtureFile } from '../formats/find.js';
import type { InstalledRowReader, InstalledRowWriter } from '../ledger/installed-rows.js';
import type { LoadOptions } from '../load/load.js';
import { loadFixtures } from '../load/loader.js';
import type { LoadReport } from '../load/report.js';
import type { Workspace } from '../models/context.js';

export interface PlanRowsOptions extends Pick<LoadOptions, 'skips' | 'isBehind' | 'onFault'> {
  /** The ledger's record of what `initial_data` last gave each row. */
  installed: InstalledRowReader;
  /** Overwrite people's edits under `keep-edits` too. */
  force?: boolean;
  /** Whether a row that is missing from these files is known to have been dropped from the fixtures. */
  mayPrune: boolean;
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
  return loadFixtures(workspace, files, { ...options, initial: { ...options, writer: options.installed } });
}

/** Reports what `installRows` would do, and writes nothing. */
export function planRows(workspace: Workspace, files: FixtureFile[], options: PlanRowsOptions): Promise<LoadReport> {
  return loadFixtures(workspace, files, { ...options, dryRun: true, initial: options });
}
