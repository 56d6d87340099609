// JSON, YAML and modules hold Django's records, a map of models to their rows, or a bare list of one model's rows.
import { suggest } from '../errors/wording.js';
import { isRawObject, type Raw, type RawObject } from '../values/types.js';
import { fixtureError } from './errors.js';
import { INITIAL_DATA } from './fixture-file.js';
import { asNames, hasRecordShape, recordFromObject } from './record-object.js';
import type { FixtureRecord, ReadContext } from './record.js';

/** What a map of models may hold besides rows. `$anchors` is a place for YAML's anchors, and `$schema` is for editors. */
const MAP_INSTRUCTIONS = ['$requires', '$schema', '$comment', '$anchors'];

/** Whether an object that stands outside any list is a map of models. Otherwise it is a record, or is meant as one. */
export function isModelMap({ model, fields }: RawObject): boolean {
  return typeof model !== 'string' && !isRawObject(fields);
}

/** Turns one file's entries into records. The first entry of its list decides whether that holds records or rows. */
export class EntryReader {
  private holdsRows: boolean | undefined;

  constructor(private readonly reading: ReadContext) {}

  /** Reads an entry that has no label above it. One that only requires other fixtures gives no record. */
  read(entry: unknown, line: number): FixtureRecord | undefined {
    if (this.holdsRows === undefined && isRawObject(entry)) {
      const [key, secondKey] = Object.keys(entry);
      if (key === '$requires' && !secondKey) return this.readRow(this.reading.stem, entry, line);
      if (key !== 'requires' || secondKey) this.holdsRows = this.isRow(entry);
    }
    return this.holdsRows ? this.readRow(this.reading.stem, entry, line) : recordFromObject(entry, line, this.reading);
  }

  /** Reads a plain row. Its other instructions stay among its fields, since a column may have such a name. */
  readRow(model: string, row: unknown, line: number): FixtureRecord | undefined {
    if (!isRawObject(row)) {
      throw fixtureError({ file: this.reading.file, line }, `a row of ${model} must be an object of fields and values`);
    }
    if (row.$requires === undefined && row.$json_null === undefined) return { model, fields: row, line };
    const { $requires: requires, $json_null: jsonNull, ...fields } = row;
    if (requires !== undefined) this.require(requires, line);
    return Object.keys(fields).length > 0 ? { model, fields, jsonNull: asNames(jsonNull), line } : undefined;
  }

  /** Reads a member of a map of models that is not a list of rows. */
  readOtherMember(key: string, value: unknown, line: number): void {
    const place = { file: this.reading.file, line };
    if (key === '$requires' || key === 'requires') {
      this.require(value as Raw, line);
    } else if (key.startsWith('$')) {
      if (MAP_INSTRUCTIONS.includes(key)) return;
      const hint = suggest(key, MAP_INSTRUCTIONS).replace(/\?$/, '') || ` There are ${MAP_INSTRUCTIONS.join(', ')}`;
      throw fixtureError(place, `there is no instruction "${key}".${hint}`);
    } else if (value !== null) {
      throw fixtureError(place, `"${key}" must be a model's label, with a list of rows`);
    }
  }

  /** Whether the entries that `read` takes are plain rows. */
  get isBareList(): boolean {
    return this.holdsRows === true;
  }

  private require(value: Raw, line: number): void {
    const labels = asNames(value);
    if (!labels) throw fixtureError({ file: this.reading.file, line }, '"requires" must be a list of fixture labels');
    this.reading.requires(labels);
  }

  /** A table may have columns called `model` and `fields`. An entry that could load as a record is one all the same. */
  private isRow(entry: RawObject): boolean {
    const { stem, hasModel, kindOf, guessesRows } = this.reading;
    const isNamed = stem !== '' && stem !== INITIAL_DATA;
    const recordKeys = ['model', 'fields'].filter((key) => entry[key] !== undefined);
    if (!hasModel || !kindOf) return guessesRows ? !hasRecordShape(entry) : recordKeys.length === 0 && isNamed;
    if (hasRecordShape(entry)) {
      const model = entry.model as string;
      const isField = (name: string): boolean => name.startsWith('$') || kindOf(model, name) !== undefined;
      if (hasModel(model) && Object.keys(entry.fields ?? {}).every(isField)) return false;
    }
    return hasModel(stem) && recordKeys.every((key) => kindOf(stem, key) !== undefined);
  }
}

/** Whether a member of a map of models is a list of rows, going by its key and its list's first item. */
export function holdsRows(key: string, firstItem: unknown): boolean {
  return key === 'requires' ? isRawObject(firstItem) : !key.startsWith('$');
}
