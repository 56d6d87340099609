import {
  normalizeLabel,
  readFixtureContent,
  writeFixtureContent,
  type FileRecord,
} from '../dump/fixture-files/read-write.js';
import { putFirst } from '../dump/put-first.js';
import { UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { ExportReport, OutputOptions } from '../formats/output.js';
import type { OfflineContext } from '../models/context.js';
import { splitLabel } from '../models/labels.js';

export type ReorderFixturesOptions = OutputOptions;

const modelOf = ({ record }: FileRecord): string => normalizeLabel(record.model);

/** Writes a fixture with these models' records first. A name may also be an app's, or a model's without its app. */
export async function reorderFixtures(
  context: OfflineContext,
  fixture: string,
  names: string[],
  options: ReorderFixturesOptions,
): Promise<ExportReport> {
  if (names.length === 0) throw new UsageError('Name at least one model to put first.');
  const { records, requires } = await readFixtureContent(context, [fixture]);

  const models = [...new Set(records.map(modelOf))];
  const firstModels = names.map(normalizeLabel).flatMap((name) => {
    const matches = models.filter((model) => model === name || splitLabel(model).includes(name));
    if (matches.length === 0) context.log.warn(`${fixture} has no records of ${name}.${suggest(name, models)}`);
    return matches;
  });

  const reordered = putFirst(records, firstModels, modelOf);
  return writeFixtureContent(context, { records: reordered, requires }, options);
}
