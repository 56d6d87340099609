// Rehearses a deploy: an earlier commit is installed, and the working tree then upgrades it.
import { Log } from '../../errors/log.js';
import { SeedError } from '../../errors/seed-error.js';
import type { MigrateReport } from '../../install/report.js';
import { withThrowaway } from '../../install/throwaway.js';
import { showRowName } from '../../load/show-change.js';
import type { Context } from '../../models/context.js';
import { migrate } from '../migrate.js';
import { readContents, type Contents } from './contents.js';
import { installOldRelease, type OldRelease, type OpenOptions } from './old-release.js';
import { rowDifferences, volatileColumns } from './row-differences.js';
import { schemaDifferences } from './schema-differences.js';

/** What `check` found when it upgraded an earlier commit with the working tree. */
export interface UpgradeReport {
  /** The git ref, as it was given. */
  from: string;
  /** The id of its commit. */
  commit: string;
  /** What the upgrade did, added rows included. Absent if it failed, and then the faults say why. */
  result?: MigrateReport;
  /** What a second migrate would still do, straight after the upgrade. */
  unsettled: string[];
  /** Where the upgraded database differs from a fresh install. Absent if either of them failed. */
  differences?: string[];
}

export interface Rehearsal {
  release: OldRelease;
  opened: OpenOptions;
  /** A fresh install of the working tree, made before the rehearsal. There is none if that had a fault. */
  fresh: Contents | undefined;
  /** Is told of the error that ends the rehearsal, with the words that go before it. */
  onFailure: (preface: string, error: unknown) => void;
}

const UNSETTLED_ROWS_NAMED = 20;

export async function rehearse(context: Context, rehearsal: Rehearsal): Promise<UpgradeReport> {
  const { release, opened, fresh, onFailure } = rehearsal;
  const { ref, commit } = release;
  const report: UpgradeReport = { from: ref, commit, unsettled: [] };
  const upgraded = await withThrowaway(context, async (scratch) => {
    let preface = `${ref} itself could not be installed, so no upgrade was tried`;
    try {
      await installOldRelease(scratch, release, opened);
      context.database.throwIfStopped();
      preface = `The upgrade from ${ref} failed`;
      report.result = await migrate({ ...scratch, log: listingEveryRow(context.log) }, { verbosity: 0 });
      refuseOldReplica(report.result, ref);
      preface = `After the upgrade from ${ref}, the next migrate would fail`;
      report.unsettled = stillToDo(await migrate(scratch, { dryRun: true }));
    } catch (error) {
      context.database.throwIfStopped();
      onFailure(preface, error);
      return undefined;
    }
    return fresh && readContents(scratch);
  });
  if (fresh && upgraded) report.differences = await findDifferences(context, upgraded, fresh);
  return report;
}

function listingEveryRow(log: Log): Log {
  const listing = new Log(({ type, message }) => log[type === 'warning' ? 'warn' : type](message));
  listing.listsEveryRow = true;
  return listing;
}

function stillToDo({ migrations, migrator, hooks, initialData }: MigrateReport): string[] {
  const written = initialData.rows.filter(({ action }) => action !== 'keep' && action !== 'conflict');
  const rows = written.slice(0, UNSETTLED_ROWS_NAMED).map((row) => {
    const fields = row.action === 'change' ? `: ${row.fields.map(({ field }) => field).join(', ')}` : '';
    return `${row.action} ${showRowName(row)}${fields}`;
  });
  return [
    ...migrations.map(({ app, name }) => `apply ${app}.${name}`),
    ...(migrator?.pending ? ['run the migrator'] : []),
    ...hooks.filter(({ reason }) => reason !== 'always').map(({ file }) => `run ${file}`),
    ...rows,
    ...(written.length > rows.length ? ['write more rows'] : []),
  ];
}

/** A deploy that is taken for an old replica exits 0, and installs nothing of these apps. */
function refuseOldReplica({ aheadApps }: MigrateReport, ref: string): void {
  if (aheadApps.length === 0) return;
  throw new SeedError(
    `${aheadApps.join(', ')} would be skipped, since ${ref} has a later migration or a higher release than the working tree. ` +
      `Merge ${ref}, or put the migration back.`,
  );
}

/**
 * Rows may differ only for having been made at another time, or by chance. A second fresh install shows in which columns.
 * The upgrade came between the two, so where their clocks agree, however coarsely, its clock agrees too.
 */
async function findDifferences(context: Context, upgraded: Contents, fresh: Contents): Promise<string[]> {
  const inSchema = schemaDifferences(upgraded, fresh);
  if (rowDifferences(upgraded, fresh, () => false).length === 0) return inSchema;
  const secondFresh = await withThrowaway(context, async (scratch) => {
    await migrate(scratch, { verbosity: 0 });
    return readContents(scratch);
  });
  return [...inSchema, ...rowDifferences(upgraded, fresh, volatileColumns(fresh, secondFresh))];
}
