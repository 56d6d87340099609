import { removeDuplicates } from '../dump/fixture-files/duplicates.js';
import { readFixtureContent, writeFixtureContent } from '../dump/fixture-files/read-write.js';
import { UsageError } from '../errors/seed-error.js';
import type { ExportReport, OutputOptions } from '../formats/output.js';
import type { OfflineContext } from '../models/context.js';

export type MergeFixturesOptions = OutputOptions;

export interface MergeFixturesReport extends ExportReport {
  /** How many records were left out. */
  duplicates: number;
}

/** Joins fixtures, keeping the first of each set of duplicates. */
export async function mergeFixtures(
  context: OfflineContext,
  labels: string[],
  options: MergeFixturesOptions,
): Promise<MergeFixturesReport> {
  if (labels.length === 0) throw new UsageError('Name at least one fixture.');
  const { records, requires } = await readFixtureContent(context, labels);
  const kept = removeDuplicates(context, records);
  const report = await writeFixtureContent(context, { records: kept, requires }, options);
  return { ...report, duplicates: records.length - kept.length };
}
