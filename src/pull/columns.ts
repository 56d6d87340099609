// Pulls the edits that people have made to the columns of rows that the fixtures have.
import { isDeepStrictEqual } from 'node:util';
import type { Column, Row } from '../backends/schema.js';
import { WAS } from '../formats/record-object.js';
import { tagsIn } from '../formats/tags.js';
import { installedValue } from '../initial-data/base.js';
import { isColumnEdited } from '../initial-data/edits.js';
import { formerNamesIn } from '../load/deserialize/cells.js';
import { identityColumns, keyPickers, naturalKeyColumns } from '../load/keys.js';
import { sameValue } from '../values/compare.js';
import { isHashed } from '../values/secret-hash.js';
import { Tag, type Raw, type Value } from '../values/types.js';
import { checkUnique, givenValue, hasChangedColumn, NEVER_INSTALLED } from './conflicts.js';
import { checkEditable } from './fixture-index.js';
import { isGenerated } from './generated.js';
import { pullIncluded } from './included.js';
import { isSameRow } from './other-environments.js';
import { findGiven, sourceOf, type ComparedRecord, type GivenField } from './records.js';
import { Unwritable } from './report.js';
import { subjectOf, type Round } from './round.js';
import { checkNoSecret } from './values.js';

export const CHANGED_TOO = 'the fixture has changed too';
export const NOT_INSTALLED = 'initial_data did not install this row';

function valueIn({ model, row }: ComparedRecord, column: Column): Value {
  return (row as Row)[model.table.columns.indexOf(column)] as Value;
}

/** Whether a person has given the column a value that the record doesn't have. What a run has written is no edit. */
function isEdited(round: Round, record: ComparedRecord, column: Column): boolean {
  const { model, base } = record;
  const value = givenValue(round, record, column);
  const current = valueIn(record, column);
  if (value !== undefined && value !== NEVER_INSTALLED && sameValue(value, current, column.type)) return false;
  if (!base) return value !== undefined;
  const isOurs = findGiven(record, column) !== undefined || !isGenerated(model, column);
  return isOurs && isColumnEdited(base, column, current);
}

/** A field that no record gives may be the application's own, such as a counter, so it must be asked for. */
export function checkWanted(round: Round, { model }: ComparedRecord, isGivenElsewhere: boolean): void {
  if (isGivenElsewhere || round.options.selection.named.includes(model)) return;
  throw new Unwritable(`no record gives this field. Name ${model.label} to add it`);
}

/** Sets a field of one record. JSON's own null takes a mark beside it. */
export function setField(round: Round, { origin, name }: Omit<GivenField, 'raw'>, raw: Raw, isJsonNull = false): void {
  const update = round.updateOf(origin);
  update.fields[name] = raw;
  const marked = update.jsonNull ?? origin.record.jsonNull ?? [];
  if (marked.includes(name) === isJsonNull) return;
  update.jsonNull = isJsonNull ? [...marked, name] : marked.filter((other) => other !== name);
}

/** Each of a row's records finds it by its natural key, so a new one must go into all of them, in every environment. */
async function placesOfName(round: Round, record: ComparedRecord, column: Column): Promise<GivenField[]> {
  if (!naturalKeyColumns(record.model).includes(column)) return [];
  const twins = (await round.otherRecords()).filter((other) => isSameRow(record, other));
  const origins = [record, ...twins].flatMap((each) => each.origins);
  return origins.flatMap((origin) => findGiven({ ...record, origins: [origin] }, column) ?? []);
}

/** The record's key is about to go into its `$was`, and no two records can have the same key there. */
function checkFormerNameIsFree(round: Round, record: ComparedRecord): void {
  const { model, given } = record;
  const name = naturalKeyColumns(model).flatMap((column) => given.cells[model.table.columns.indexOf(column)]);
  const hasName = (other: ComparedRecord): boolean =>
    other !== record && (other.given.was ?? []).some((formerName) => isDeepStrictEqual(formerName, name));
  const rival = round.index.of(model).records.find(hasName);
  if (rival) throw new Unwritable(`its old key is in the $was of the record at ${sourceOf(rival.origins[0])}`);
}

async function pullColumn(round: Round, record: ComparedRecord, column: Column): Promise<void> {
  const { model } = record;
  const given = findGiven(record, column);
  const example = given ?? round.index.of(model).examples.get(column);
  const origin = given?.origin ?? record.origins[0];
  const name = example?.name ?? model.fieldName(column);
  const value = valueIn(record, column);
  const { entry, base } = record;
  round.index.checkWritable(model, column, given);
  if (!given && base && isHashed(installedValue(base, column.name))) throw new Unwritable('it came from a variable');
  checkNoSecret(column, value, entry.cells[model.table.columns.indexOf(column)]);
  checkWanted(round, record, example !== undefined);
  const places = [{ origin, name }, ...(await placesOfName(round, record, column))];
  for (const place of places) checkEditable(place.origin);
  if (!base) round.checkForced(NOT_INSTALLED);
  else if (hasChangedColumn(round, record, base, column)) round.checkForced(CHANGED_TOO);
  checkUnique(round, { model, row: record.row as Row }, { record, column });
  if (naturalKeyColumns(model).includes(column)) checkFormerNameIsFree(round, record);

  if (given?.raw instanceof Tag && value !== null) {
    pullIncluded(round, { origin, tag: given.raw, column, value });
  } else if (given && !(given.raw instanceof Tag) && tagsIn(given.raw).length > 0) {
    throw new Unwritable('a part of it comes from a file');
  } else {
    const place = { record: origin.record, like: example?.raw, environment: origin.record.environment };
    const raw = await round.references.spellColumn(model, column, value, place);
    for (const each of places) setField(round, each, raw, raw === null && value !== null);
  }
  round.notePulled(record, column, name);
}

/** Pulls those of the record's edits that are in these columns, and gives the columns that were written. */
export async function pullColumns(round: Round, record: ComparedRecord, columns: Column[]): Promise<Column[]> {
  const { model } = record;
  const identity = identityColumns(model);
  const pulled: Column[] = [];
  for (const column of columns) {
    if (column.generated || identity.includes(column) || !isEdited(round, record, column)) continue;
    const subject = subjectOf(record, model.fieldName(column));
    if (await round.attempt(subject, () => pullColumn(round, record, column))) pulled.push(column);
  }
  return pulled;
}

/** Has other databases rename the row too. Otherwise they would take the record for a new one. */
export async function addFormerName(round: Round, record: ComparedRecord): Promise<void> {
  const { model, given, origins, row } = record;
  // A record with a pk needs it only for references by the old key that this pull doesn't rewrite.
  if (keyPickers(model).primaryKey(given.cells) && (await round.otherRecords()).length === 0) return;
  const formerName = await round.references.nameOf(model, row as Row, { asBefore: true });
  const name = await round.references.nameOf(model, row as Row);
  if (!formerName) return;
  const origin = origins.find(({ record: { fields } }) => fields[WAS] != null) ?? origins[0];
  const isSingleValue = formerName.length === 1;
  const { fields, sheet } = origin.record;
  // The row may have been given one of its earlier keys again.
  const older = formerNamesIn(model, fields[WAS], sheet?.[WAS]).filter((each) => !isDeepStrictEqual(each, name));
  const names: Raw[] = [formerName, ...older].map((each) => (isSingleValue ? (each[0] as Raw) : each));
  setField(round, { origin, name: WAS }, names.length === 1 ? (names[0] as Raw) : names);
}

/** Gives the record's references the new natural keys of the rows that this pull renames. */
export async function followRenames(round: Round, record: ComparedRecord): Promise<void> {
  const { model, given } = record;
  for (const [columnIndex, column] of model.table.columns.entries()) {
    const reference = model.referenceOf(column);
    const value = givenValue(round, record, column);
    const isByName = Array.isArray(given.cells[columnIndex]);
    if (!reference || !isByName || typeof value !== 'string' || round.isPulled(record, column)) continue;
    await round.attempt(subjectOf(record, model.fieldName(column)), async () => {
      const name = await round.references.newNameAt(reference, value);
      const field = findGiven(record, column);
      if (!name || !field) return;
      checkEditable(field.origin);
      setField(round, field, name);
      round.notePulled(record, column, field.name);
    });
  }
}

export const otherColumns = ({ model }: ComparedRecord): Column[] =>
  model.table.columns.filter((column) => !naturalKeyColumns(model).includes(column));
