import type { Session } from '../backends/session.js';
import { withOutcome } from '../errors/seed-error.js';
import { FixtureFinder } from '../formats/find.js';
import { Choice, type ChoiceOptions } from '../initial-data/choice.js';
import { installRows, planRows } from '../initial-data/install.js';
import { restoreReport } from '../initial-data/restore-rules.js';
import { checkBeforeRun, refuseIfBehind, startCheckedRun } from '../install/checks.js';
import { checkEnvironment } from '../install/environment.js';
import { findLaterRelease, refuseIfLater, type DowngradeOptions } from '../install/later-release.js';
import { withLockedState, withSnapshot, type State } from '../install/state.js';
import { tally } from '../load/describe.js';
import type { LoadReport } from '../load/report.js';
import { findMigrations } from '../migrations/files.js';
import type { Context, Workspace } from '../models/context.js';
import type { LockOptions } from '../run/lock.js';
import { readAllModels, workspaceOf, type Run, type View } from '../run/run.js';

export interface RestoreOptions extends ChoiceOptions, LockOptions, DowngradeOptions {
  /** Report what would change, and write nothing. */
  dryRun?: boolean;
}

/** Gives some rows of a model, or some of their fields, what `initial_data` has for them. Nothing else is loaded. */
export async function restore(context: Context, label: string, options: RestoreOptions): Promise<LoadReport> {
  const migrationFiles = await findMigrations(context);
  if (options.dryRun) {
    return withSnapshot(context, migrationFiles, (state) => {
      refuseUnlessCurrent(state, options);
      return state.read((session) => load(state, session, { label, options }));
    });
  }
  return withLockedState(context, migrationFiles, options, async (state) => {
    refuseUnlessCurrent(state, options);
    await checkBeforeRun(state);
    const run = await startCheckedRun(state);
    try {
      const report = await run.ledger.commit((session) => load(run, session, { label, options }));
      run.log.info(`Restored: ${tally(report.models)}`);
      return report;
    } catch (error) {
      throw withOutcome(error, run.log.outcome('Nothing was restored'));
    }
  });
}

/** The fixtures must be those of the release that the database has. */
function refuseUnlessCurrent(state: State, options: RestoreOptions): void {
  checkEnvironment(state);
  refuseIfLater(findLaterRelease(state, options));
  refuseIfBehind(state);
  if (state.question) throw state.question;
}

/** With a `Run`, it writes. */
async function load(
  view: View | Run,
  session: Session,
  { label, options }: { label: string; options: RestoreOptions },
): Promise<LoadReport> {
  const models = await readAllModels(view, session);
  models.check(view.log);
  const workspace: Workspace = workspaceOf(view, session, models);
  const choice = await Choice.read(workspace, models.get(label), options);
  const files = new FixtureFinder(view.config).initialData();
  const report =
    'ledger' in view
      ? await installRows(workspace, files, { choice, isWhole: false, installed: view.ledger.installedRows() })
      : await planRows(workspace, files, { choice, isWhole: false, installed: view.records.installedRows(session) });
  choice.checkFound();
  return restoreReport(report, choice);
}
