// Writes changes into a fixture file's own text, and leaves all else in it as it is.
import { Log } from '../../errors/log.js';
import { SeedError } from '../../errors/seed-error.js';
import type { OfflineContext } from '../../models/context.js';
import { identityOf, type FixtureFile } from '../fixture-file.js';
import { readFixture } from '../read.js';
import type { FixtureRecord, SchemaQuestions } from '../record.js';
import type { FileChanges } from './changes.js';
import { SheetEditor } from './csv/edit.js';
import { meaningCheck } from './csv/meaning.js';
import { decode, encodeExactlyLike } from './encoding.js';
import { expectedRecords, placeAdditions, placeOf } from './expected.js';
import { editTree } from './tree/edit.js';
import { unsafeEdit, verify, type Content, type RecordCheck } from './verify.js';

export { encodeLike } from './encoding.js';

const TREE_FORMATS = ['yaml', 'json', 'jsonl'];
const SHEET_FORMATS = ['csv', 'tsv'];

/** Whether `editFixture` can change this file. */
export function isEditable({ format, compression }: FixtureFile): boolean {
  return compression === undefined && (TREE_FORMATS.includes(format) || SHEET_FORMATS.includes(format));
}

async function readContent(
  context: OfflineContext,
  file: FixtureFile,
  bytes: Buffer,
  schema: SchemaQuestions,
): Promise<Content> {
  const requires: string[] = [];
  const batches: FixtureRecord[][] = [];
  const options = { ...schema, keepsAddresses: true, drafts: new Map([[identityOf(file), bytes]]) };
  const silent = { ...context, log: new Log() };
  for await (const batch of readFixture(silent, file, (labels) => requires.push(...labels), options)) {
    batches.push(batch);
  }
  return { records: batches.flat(), requires };
}

function checkRecordsExist(
  file: string,
  records: FixtureRecord[],
  { updates, removals, additions }: FileChanges,
): void {
  const places = new Set(records.map(placeOf));
  const named = [...updates.map(({ record }) => record), ...removals, ...additions.map(({ after }) => after)];
  const missing = named.find((record) => record && !places.has(placeOf(record)));
  if (missing) throw unsafeEdit({ file, line: missing.line }, 'the row that was read here is no longer there');
}

/**
 * Gives a file's bytes with the changes made, in the same encoding. The result has been read back, and holds exactly
 * the old records with those changes. Where that cannot be had, this throws.
 */
export async function editFixture(
  context: OfflineContext,
  file: FixtureFile,
  bytes: Buffer,
  requested: FileChanges,
  schema: SchemaQuestions,
): Promise<Buffer> {
  const { shown } = file;
  if (requested.updates.length + requested.removals.length + requested.additions.length === 0) return bytes;
  if (!isEditable(file)) throw unsafeEdit({ file: shown }, 'it is not uncompressed YAML, JSON or CSV');
  const text = decode(bytes, shown);
  const { records, requires } = await readContent(context, file, bytes, schema);
  checkRecordsExist(shown, records, requested);
  const changes = placeAdditions(records, requested);

  async function encodeAndVerify(newText: string, expected: FixtureRecord[], check?: RecordCheck): Promise<Buffer> {
    const edited = encodeExactlyLike(bytes, newText, shown);
    const actual = await readContent(context, file, edited, schema).catch((error: unknown) => {
      if (!(error instanceof SeedError)) throw error;
      throw unsafeEdit({ file: shown }, `the result would not load (${error.message})`);
    });
    verify(shown, { records: expected, requires }, actual, check);
    return edited;
  }

  function editSheet({ isExplicit }: { isExplicit: boolean }): Promise<Buffer> {
    const edited = new SheetEditor(text, file, records, { ...schema, isExplicit }).edit(changes);
    return encodeAndVerify(edited.text, edited.expected, meaningCheck(schema));
  }

  if (TREE_FORMATS.includes(file.format)) {
    return encodeAndVerify(editTree(text, file, records, changes), expectedRecords(records, changes));
  }
  // Whether a date or a number is ambiguous depends on all the other cells, so the usual spellings are tried first.
  return editSheet({ isExplicit: false }).catch((error: unknown) => {
    if (!(error instanceof SeedError)) throw error;
    return editSheet({ isExplicit: true });
  });
}
