import { SeedError } from '../../errors/seed-error.js';
import { fixtureError } from '../../formats/errors.js';
import { FixtureFinder } from '../../formats/find.js';
import { identityOf, STDIN, type FixtureFile } from '../../formats/fixture-file.js';
import { outputFormat, writeFixture, type ExportReport, type OutputOptions } from '../../formats/output.js';
import { readFixture } from '../../formats/read.js';
import type { FixtureRecord, Format } from '../../formats/record.js';
import type { OfflineContext } from '../../models/context.js';
import { splitLabel } from '../../models/labels.js';
import type { UnquotedScalar } from '../../values/types.js';
import { toJsonRecord, withXmlTypesApplied } from './convert.js';

export interface FileRecord {
  record: FixtureRecord;
  file: FixtureFile;
}

/** The content of some fixtures, in memory. */
export interface FixtureContent {
  records: FileRecord[];
  /** The labels of the other fixtures that these need. */
  requires: string[];
}

/** A model's label in one spelling, for comparing labels where there is no schema to resolve them. */
export function normalizeLabel(label: string): string {
  const parts = splitLabel(label).filter(Boolean);
  const lowered = parts.join('.').toLowerCase();
  return lowered.replace(/^main\./, '');
}

/** The files that the labels name, each once. */
async function findFiles({ config }: OfflineContext, labels: string[]): Promise<FixtureFile[]> {
  const finder = new FixtureFinder(config);
  const files = new Map<string, FixtureFile>();
  for (const label of labels) {
    for (const file of await finder.find(label, label === STDIN ? { format: 'json' } : {})) {
      const identity = identityOf(file);
      if (!files.has(identity)) files.set(identity, file);
    }
  }
  return [...files.values()];
}

export async function readFixtureContent(context: OfflineContext, labels: string[]): Promise<FixtureContent> {
  const files = await findFiles(context, labels);
  const records: FileRecord[] = [];
  const required: string[] = [];
  for (const file of files) {
    for await (const batch of readFixture(context, file, (more) => required.push(...more))) {
      const tagged = batch.find(({ hasTags }) => hasTags);
      if (tagged) {
        throw fixtureError({ file: file.shown, line: tagged.line }, '!env and !file cannot be copied elsewhere');
      }
      for (const record of batch) records.push({ record, file });
    }
  }
  const requires = [...new Set(required)].filter((label) => !files.some(({ stem }) => stem === label));
  return { records, requires };
}

/** The record, changed so that it loads from the output's format as it would have from its own. */
function convertRecord({ log }: OfflineContext, { record, file }: FileRecord, format: Format): FixtureRecord {
  if (format.valuesAreStrings) {
    if (file.format === 'xml' && format.keepsFieldTypes) return record;
    throw new SeedError(
      `${file.shown} cannot be written in that format without its schema. Write JSON or YAML, or load it and use dumpdata.`,
      { code: 'SEED_FIXTURE', file: file.shown },
    );
  }
  const typed = withXmlTypesApplied(record);
  if (format.keepsSpelling) return typed;
  return toJsonRecord(typed, ({ text, json }: UnquotedScalar) => {
    const problem = `${text} is ${json} or text, as its column decides, and JSON cannot hold both`;
    const outcome = 'Such a field is written as text, which in a JSON column would differ. --format yaml keeps both.';
    log.warn(`${file.shown}:${record.line}: ${problem}. ${outcome}`, `bare ${file.shown}`);
  });
}

/** Writes the records as one fixture. */
export async function writeFixtureContent(
  context: OfflineContext,
  { records, requires }: FixtureContent,
  options: OutputOptions,
): Promise<ExportReport> {
  const format = await outputFormat(options);
  const converted = records.map((record) => convertRecord(context, record, format));
  return writeFixture(context, [converted], { ...options, requires });
}
