import type { Column } from '../../backends/schema.js';
import { messageOf, ValueError } from '../../errors/seed-error.js';
import type { FixtureRecord } from '../../formats/record.js';
import type { ManyToMany, Model, Reference } from '../../models/model.js';
import { naturalKeyAdvice, naturalKeyOf, type NaturalKey } from '../../models/natural-key.js';
import { readDuration } from '../../values/interval.js';
import { JsonSyntaxError, parseJson } from '../../values/json.js';
import { valueReader, type ReadOptions, type ValueReader } from '../../values/read.js';
import { fromSpreadsheet, type ColumnLocale } from '../../values/spreadsheet.js';
import { UnquotedScalar, type ColumnType, type Raw, type Value } from '../../values/types.js';
import { toPlain } from '../../values/write.js';
import { OMITTED, type Cell } from '../entry.js';
import { booleanAsText } from './bare-words.js';
import { withNaturalKeyHint } from './natural-key-hint.js';

/** Turns what a record gives for a field into a cell, or throws a ValueError. A spreadsheet's field has a `locale`. */
export type CellReader = (raw: unknown, locale?: ColumnLocale) => Cell;

/** A JSON list that starts with a string, a number or null, which is how a spreadsheet holds a natural key. */
const JSON_KEY_LIST = /^\[\s*("|-?\d|null).*\]$/;

/** What may stand between the keys of a list in a spreadsheet's cell. */
const LIST_SEPARATOR = /\s*[,;|]\s*/;

function parseList(text: string): Raw {
  try {
    return parseJson(text);
  } catch (error) {
    throw error instanceof JsonSyntaxError ? new ValueError(`is not a valid list: ${error.message}`) : error;
  }
}

function holdsText({ kind }: ColumnType): boolean {
  return kind === 'text' || kind === 'dynamic' || kind === 'enum' || kind === 'set';
}

function canBeEmpty(type: ColumnType): boolean {
  const isVariableBinary = (type.kind === 'binary' || type.kind === 'bit') && !type.fixed;
  return holdsText(type) || isVariableBinary || type.name === 'hstore';
}

/** A reader for each value of a natural key. One of them may itself be the id of another row. */
function leafReaders({ model, parts }: NaturalKey, options: ReadOptions): ValueReader[] {
  return parts.flatMap(({ column, nested }) => {
    if (nested) return leafReaders(nested.key, options);
    const read = valueReader(column.type, options);
    return model.referenceOf(column) ? (raw: unknown) => read(booleanAsText(raw)) : read;
  });
}

function naturalKeyReader(target: Model, options: ReadOptions): (raw: unknown[]) => Value[] {
  const key = naturalKeyOf(target);
  if (!key) {
    return () => {
      throw new ValueError(
        `is a natural key, but ${target.label} has none. In the knexfile, ${naturalKeyAdvice(target)}`,
      );
    };
  }
  const readers = leafReaders(key, options);
  return (raw) => {
    if (raw.length === readers.length) return readers.map((read, i) => (raw[i] === null ? null : read(raw[i])));
    const fields = key.leaves.map(({ name }) => name).join(', ');
    throw new ValueError(`does not fit the natural key of ${target.label}, which is [${fields}]`);
  };
}

/** The error to throw for a value that could not be read, with a hint if it may be a natural key without its brackets. */
function withHint(error: unknown, reference: Reference, field: string, value: unknown): unknown {
  if (!(error instanceof ValueError)) return error;
  return new ValueError(withNaturalKeyHint(error.message, reference, field, value));
}

function referenceValueReader(reference: Reference, field: string, read: ValueReader): ValueReader {
  return (raw) => {
    const key = booleanAsText(raw);
    try {
      return read(key);
    } catch (error) {
      throw withHint(error, reference, field, key);
    }
  };
}

function columnValueReader(model: Model, column: Column, options: ReadOptions): ValueReader {
  const read = valueReader(column.type, options);
  if (!model.holdsDurations(column)) return read;
  return (raw) => read(typeof raw === 'string' ? readDuration(raw.trim()) : raw);
}

/** Makes the reader for one column. All that depends only on the column is worked out here, once. */
export function cellReader(model: Model, column: Column, options: ReadOptions): CellReader {
  const { type, nullable } = column;
  // In a JSON or an array column, a list is a value and never a natural key.
  const reference = type.kind === 'json' || type.kind === 'array' ? undefined : model.referenceOf(column);
  const readOwnValue = columnValueReader(model, column, options);
  const readValue = reference ? referenceValueReader(reference, model.fieldName(column), readOwnValue) : readOwnValue;
  const readNaturalKey = reference && naturalKeyReader(reference.target, options);
  const isText = holdsText(type);
  const allowsEmpty = canBeEmpty(type);
  const isKey = model.table.primaryKey.includes(column);
  const hasDefault = column.hasDefault === true || model.defaults.has(column);
  // Django takes an empty string for null in these types, which cannot hold an empty string.
  const blankIsNull = nullable && (type.kind === 'boolean' || type.name === 'inet');

  const readNull = (): Cell => {
    if (isKey) return OMITTED;
    if (nullable) return null;
    throw new ValueError('is not allowed: the column needs a value');
  };
  const readEmptySheetCell = (): Cell => {
    if (isKey || nullable) return readNull();
    if (type.kind === 'text' && !reference) return '';
    return hasDefault ? OMITTED : readNull();
  };
  const readSheetCell = (text: string, locale: ColumnLocale): Cell => {
    if (!allowsEmpty && !text.trim()) return readEmptySheetCell();
    if (readNaturalKey && (!isText || text.startsWith('["')) && JSON_KEY_LIST.test(text)) {
      return readNaturalKey(parseList(text) as Raw[]);
    }
    return readValue(fromSpreadsheet(text, type.kind, locale));
  };
  return (raw, locale) => {
    if (raw === null) return locale ? readEmptySheetCell() : readNull();
    if (typeof raw === 'string') {
      if (locale) return readSheetCell(raw, locale);
      return blankIsNull && raw === '' ? null : readValue(raw);
    }
    if (!Array.isArray(raw)) return readValue(raw);
    if (readNaturalKey) return readNaturalKey(raw);
    // Django reads the text of whatever elements stand in a plain XML field.
    return readValue(options.valuesAreStrings && raw.length === 1 && isText ? raw[0] : raw);
  };
}

/** A list field's items. A spreadsheet gives them as one text, and in any format an empty text is an empty list. */
function itemsOf(raw: unknown, locale: ColumnLocale | undefined): unknown {
  if (raw === null || raw === '') return [];
  if (typeof raw !== 'string' || !locale) return raw;
  const text = raw.trim();
  return text.startsWith('[') ? parseList(text) : text.split(LIST_SEPARATOR).filter(Boolean);
}

/** Makes the reader for a many-to-many field, whose items are primary keys or natural keys. */
export function listReader(
  { name, to }: ManyToMany,
  options: ReadOptions,
): (raw: unknown, locale?: ColumnLocale) => Cell[] {
  const column = to.columns[0] as Column;
  const readValue = valueReader(column.type, options);
  const readNaturalKey = naturalKeyReader(to.target, options);
  return (raw, locale) => {
    const items = itemsOf(raw, locale);
    if (!Array.isArray(items) || items.includes(null)) throw new ValueError('is not a list of keys');
    return items.map((item) => {
      if (Array.isArray(item)) return readNaturalKey(item);
      try {
        return readValue(booleanAsText(item));
      } catch (error) {
        throw withHint(error, to, name, items.map(booleanAsText));
      }
    });
  };
}

/** Why `$was` cannot rename the model's rows, if it cannot. */
function renameObstacle(model: Model): string | undefined {
  const { label, table } = model;
  const key = naturalKeyOf(model);
  if (!key) return `${label} has no natural key. Change a primary key in a migration, or ${naturalKeyAdvice(model)}`;
  const identifiesRows =
    table.primaryKey.length === 0 || key.columns.some((column) => table.primaryKey.includes(column));
  return identifiesRows ? `${label} has no id apart from its natural key. Rename the row in a migration` : undefined;
}

/** `$was` gives one earlier natural key, or a list of them. A key of one value needs no list of its own. */
export function formerNamesIn(model: Model, raw: Raw | undefined, locale?: ColumnLocale): Raw[][] {
  if (raw == null || raw === '') return [];
  const isListInCell = locale && typeof raw === 'string' && JSON_KEY_LIST.test(raw.replace(/^\[(?=\[)/, ''));
  const given = isListInCell ? parseList(raw) : raw;
  const isSingleValue = naturalKeyOf(model)?.leaves.length === 1;
  const isSeveral = Array.isArray(given) && (isSingleValue || given.every((item) => Array.isArray(item)));
  return (isSeveral ? given : [given]).map((name) => (Array.isArray(name) ? name : [name]));
}

/** Makes the reader for `$was`. */
export function formerNamesReader(
  model: Model,
  options: ReadOptions,
): (raw: unknown, locale?: ColumnLocale) => Value[][] {
  const obstacle = renameObstacle(model);
  const readNaturalKey = naturalKeyReader(model, options);
  return (raw, locale) => {
    const names = formerNamesIn(model, raw as Raw, locale);
    if (obstacle && names.length > 0) throw new ValueError(`cannot be used: ${obstacle}`);
    return names.map(readNaturalKey);
  };
}

/**
 * The column's `convert` setting, if it has one. The user's function sees plain values, and a value that it hands back
 * unchanged keeps its exact spelling.
 */
export function converterFor(model: Model, column: Column): ((raw: Raw, record: FixtureRecord) => unknown) | undefined {
  const setting = Object.entries(model.settings.convert ?? {}).find(([field]) => model.column(field) === column);
  const convert = setting?.[1];
  if (!convert) return undefined;
  return (raw, { fields }) => {
    const plain = raw instanceof UnquotedScalar && column.type.kind === 'text' ? raw.text : toPlain(raw);
    try {
      const result = convert(plain, toPlain(fields) as Record<string, unknown>);
      return result === plain && !wasMutated(plain, raw) ? raw : result;
    } catch (error) {
      throw new ValueError(`made its convert function fail: ${messageOf(error)}`, { cause: error });
    }
  };
}

/** Whether the plain copy of `raw` is an object that has been changed in place. */
function wasMutated(plain: unknown, raw: Raw): boolean {
  return typeof plain === 'object' && plain !== null && JSON.stringify(plain) !== JSON.stringify(toPlain(raw));
}
