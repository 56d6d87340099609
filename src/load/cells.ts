import type { Column } from '../backends/schema.js';
import { messageOf, ValueError } from '../errors/seed-error.js';
import type { ManyToMany, Model, Reference } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { readDuration } from '../values/interval.js';
import { JsonSyntaxError, parseJson } from '../values/json.js';
import { valueReader, type ReadOptions, type ValueReader } from '../values/read.js';
import { fromSpreadsheet, type Habits } from '../values/spreadsheet.js';
import { Bare, type Raw } from '../values/types.js';
import { toPlain } from '../values/write.js';
import type { FixtureRecord } from '../formats/record.js';
import { OMITTED, type Cell } from './entry.js';

/** Turns what a record gives for a field into a cell, or throws a ValueError. */
export type CellReader = (raw: unknown, habits?: Habits) => Cell;

function parseList(text: string): Raw {
  try {
    return parseJson(text);
  } catch (error) {
    throw error instanceof JsonSyntaxError ? new ValueError(`is not a valid list: ${error.message}`) : error;
  }
}

function naturalReader({ target }: Reference, options: ReadOptions): (raw: unknown[]) => Cell {
  const key = naturalKeyOf(target);
  const readers = key?.leaves.map(({ type }) => valueReader(type, options)) ?? [];
  return (raw) => {
    if (!key) {
      throw new ValueError(`is a natural key, but ${target.label} has none. Set its naturalKey in the knexfile`);
    }
    if (raw.length === readers.length) return readers.map((read, i) => (raw[i] === null ? null : read(raw[i])));
    const fields = key.leaves.map(({ name }) => name).join(', ');
    throw new ValueError(`does not fit the natural key of ${target.label}, which is [${fields}]`);
  };
}

export function cellReader(model: Model, column: Column, options: ReadOptions): CellReader {
  const { type, nullable, hasDefault } = column;
  const readValue = valueReader(type, options);
  const read: ValueReader = model.holdsDurations(column)
    ? (raw) => readValue(typeof raw === 'string' ? readDuration(raw.trim()) : raw)
    : readValue;
  // Django takes an empty string for null in these, which cannot hold one.
  const blankIsNull = nullable && (type.kind === 'boolean' || type.name === 'inet');
  const reference = type.kind === 'json' || type.kind === 'array' ? undefined : model.referenceOf(column);
  const readNatural = reference && naturalReader(reference, options);
  const isText = type.kind === 'text' || type.kind === 'dynamic' || type.kind === 'enum' || type.kind === 'set';
  const canBeEmpty =
    isText || ((type.kind === 'binary' || type.kind === 'bit') && !type.fixed) || type.name === 'hstore';
  const [isKey, isDefaulted] = [
    model.table.primaryKey.includes(column),
    Object.keys(model.settings.defaults ?? {}).some((name) => model.column(name) === column),
  ];

  const readNull = (isEmptyCell: boolean): Cell => {
    if (isKey) return OMITTED;
    if (nullable) return null;
    if (isEmptyCell && type.kind === 'text' && !reference) return '';
    if (isEmptyCell && (isDefaulted || hasDefault)) return OMITTED;
    throw new ValueError('is not allowed: the column needs a value');
  };
  const readSheet = (cell: string, habits: Habits): Cell => {
    if (!canBeEmpty && !cell.trim()) return readNull(true);
    if (readNatural && (!isText || cell.startsWith('["')) && /^\[\s*("|-?\d|null).*\]$/.test(cell)) {
      return readNatural(parseList(cell) as Raw[]);
    }
    return read(fromSpreadsheet(cell, type.kind, habits));
  };
  return (raw, habits) => {
    if (raw === null) return readNull(habits !== undefined);
    if (typeof raw === 'string') return habits ? readSheet(raw, habits) : blankIsNull && !raw ? null : read(raw);
    if (!Array.isArray(raw)) return read(raw);
    if (readNatural) return readNatural(raw);
    // Django reads the text of whatever elements stand in a plain XML field.
    return read(options.textual && raw.length === 1 && isText ? raw[0] : raw);
  };
}

export function listReader({ to }: ManyToMany, options: ReadOptions): (raw: unknown, habits?: Habits) => Cell[] {
  const [column] = to.columns as [Column];
  const [read, readNatural] = [valueReader(column.type, options), naturalReader(to, options)];
  const split = (text: string): unknown =>
    text.startsWith('[') ? parseList(text) : text.split(/\s*[,;|]\s*/).filter(Boolean);
  return (raw, habits) => {
    const list = raw === null ? [] : typeof raw === 'string' && (habits ?? raw === '') ? split(raw.trim()) : raw;
    if (!Array.isArray(list) || list.includes(null)) throw new ValueError('is not a list of keys');
    return list.map((item) => (Array.isArray(item) ? readNatural(item) : read(item)));
  };
}

/** Applies a `convert` function. It sees plain values, and one that it hands back unchanged keeps its exact spelling. */
export function converted(model: Model, column: Column): ((raw: Raw, record: FixtureRecord) => unknown) | undefined {
  const convert = Object.entries(model.settings.convert ?? {}).find(([name]) => model.column(name) === column)?.[1];
  return (
    convert &&
    ((raw, { fields }) => {
      const plain = raw instanceof Bare && column.type.kind === 'text' ? raw.text : toPlain(raw);
      try {
        const result = convert(plain, toPlain(fields) as Record<string, unknown>);
        return result === plain && !(typeof plain === 'object' && plain !== null && changedSince(plain, raw))
          ? raw
          : result;
      } catch (error) {
        throw new ValueError(`made its convert function fail: ${messageOf(error)}`, { cause: error });
      }
    })
  );
}

const changedSince = (plain: object, raw: Raw): boolean => JSON.stringify(plain) !== JSON.stringify(toPlain(raw));
