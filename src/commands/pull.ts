import { isDeepStrictEqual } from 'node:util';
import type { Session } from '../backends/session.js';
import type { Filter } from '../config/types.js';
import { messageOf, SeedError, withOutcome } from '../errors/seed-error.js';
import { count } from '../errors/wording.js';
import { FixtureFinder } from '../formats/find.js';
import { Baseline } from '../initial-data/baseline.js';
import { refuseIfBehind } from '../install/checks.js';
import { checkEnvironment } from '../install/environment.js';
import { findLaterRelease } from '../install/later-release.js';
import { withSnapshot, type State } from '../install/state.js';
import { showRowName } from '../load/show-change.js';
import { findMigrations } from '../migrations/files.js';
import type { Context } from '../models/context.js';
import { compareRecords } from '../pull/compare.js';
import { Drafts } from '../pull/drafts.js';
import { planRound } from '../pull/plan.js';
import type { ComparedRecord } from '../pull/records.js';
import type { PulledRow, PullReport, SkippedEdit } from '../pull/report.js';
import { Round } from '../pull/round.js';
import { Selection } from '../pull/selection.js';
import { readAllModels, workspaceOf } from '../run/run.js';

export interface PullOptions {
  /** Only the rows of the named models that meet these lookups. */
  query?: Filter;
  /** Write the database's side of a conflict too. */
  force?: boolean;
  /** Report what would be written, and write nothing. */
  dryRun?: boolean;
}

/** Writes what people have edited in the database into the files of initial data. It only reads the database. */
export async function pull(context: Context, labels: string[], options: PullOptions): Promise<PullReport> {
  const migrationFiles = await findMigrations(context);
  try {
    const { drafts, rows, skipped } = await withSnapshot(context, migrationFiles, (state) => {
      refuseUnlessComparable(state);
      return state.read((session) => draftFiles(state, session, labels, options));
    });
    const files = drafts.diffs();
    context.database.throwIfStopped();
    if (!options.dryRun) await drafts.save();
    return { rows, skipped, files };
  } catch (error) {
    throw withOutcome(error, 'No file was written.');
  }
}

/** Against another release's files or schema, a change that the database has had would look like a conflict. */
function refuseUnlessComparable(state: State): void {
  checkEnvironment(state);
  const later = findLaterRelease(state);
  if (later) throw new SeedError(`${later.evidence}. Pull with that release's files.`, { code: 'SEED_MIGRATION' });
  refuseIfBehind(state, 'compared');
  if (state.question) throw state.question;
}

/** Compares and drafts until the drafts agree with the database. So the last round is also the check of the others. */
async function draftFiles(
  state: State,
  session: Session,
  labels: string[],
  { query, force = false }: PullOptions,
): Promise<{ drafts: Drafts } & Omit<PullReport, 'files'>> {
  const models = (await readAllModels(state, session)).check(state.log);
  const workspace = workspaceOf(state, session, models);
  const selection = await Selection.read(workspace, labels, query);
  const installed = state.records.installedRows(session);
  using baseline = new Baseline();
  await baseline.read(installed, models);
  const initialData = new FixtureFinder(state.config).initialData();

  const drafts = new Drafts(workspace);
  const rows: PulledRow[] = [];
  const omitted: SkippedEdit[] = [];
  for (;;) {
    const input = { files: [...initialData, ...drafts.newFiles], drafts: drafts.contents, installed, baseline };
    const records = await compareRecords(workspace, input).catch((error: unknown) => {
      throw rows.length > 0 ? wouldNotLoad(error) : error;
    });
    const round = new Round(workspace, records, { baseline, selection, force, drafts: drafts.contents });
    await planRound(round);
    if (round.rows.length === 0) {
      warnOfPending(state, records);
      return { drafts, rows, skipped: [...round.skipped, ...omitted] };
    }
    omitted.push(...round.omitted);
    refuseRepeats(rows, round.rows);
    rows.push(...round.rows);
    await drafts.apply(round);
  }
}

/** An edit that is undone after a pull, and before its deploy, looks just like a change in the fixture. */
function warnOfPending({ log }: Context, records: ComparedRecord[]): void {
  const pending = records.filter(({ isPending }) => isPending).length;
  if (pending === 0) return;
  log.warn(
    `The fixtures have changes to ${count(pending, 'row')} that this database has yet to get, and those stay. ` +
      'seed migrate --dry-run shows them.',
  );
}

function wouldNotLoad(cause: unknown): SeedError {
  return new SeedError(`With the pulled values, the fixtures would not load: ${messageOf(cause)}`, { cause });
}

/** A value that has been written and still differs would load as another value. */
function refuseRepeats(earlier: PulledRow[], later: PulledRow[]): void {
  for (const row of later) {
    const repeats = ({ action, model, key, fields }: PulledRow): boolean =>
      action === row.action &&
      model === row.model &&
      isDeepStrictEqual(key, row.key) &&
      (action !== 'change' || fields.some((field) => row.fields.includes(field)));
    if (!earlier.some(repeats)) continue;
    const what = row.fields.length > 0 ? row.fields.join(', ') : 'the row';
    throw new SeedError(
      `${row.source}: ${showRowName(row)}: ${what} would not load from this file as the database has it.`,
    );
  }
}
