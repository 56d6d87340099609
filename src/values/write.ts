// Turns a column's values into what a fixture, or a user's code, sees. This is the reverse of read.ts.
import { ValueError } from '../errors/seed-error.js';
import { shorten } from '../errors/wording.js';
import { arrayLiteral, elementTypeOf, hasBounds, mapNested, type Nested } from './array.js';
import { parseJsonValue, stringifyJson } from './json.js';
import {
  DOUBLE_DIGITS,
  hasNonZeroDigit,
  isPlainNumber,
  NUMBER,
  plainNumber,
  shortNumber,
  SMALL_INTEGER,
} from './numbers.js';
import { showRaw } from './show.js';
import { isRawObject, UnquotedScalar, type ColumnType, type Raw, type Value } from './types.js';

/** A number of size 1 or more, with no needless zero. If it is short, a double prints it just as it is written. */
const ORDINARY_FLOAT = /^-?[1-9]\d*(?:\.\d*[1-9])?$/;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;
const DATE_LENGTH = 'YYYY-MM-DD'.length;

/** A JavaScript number if that keeps the spelling, else an `UnquotedScalar`. Text that is no number, such as NaN, stays text. */
function writeNumber(value: string): Raw {
  const number = Number(value);
  if (String(number) === value && Number.isFinite(number)) return number;
  return JSON_NUMBER.test(value) ? new UnquotedScalar(value) : value;
}

function writeInteger(value: string): Raw {
  return SMALL_INTEGER.test(value) ? (shortNumber(value) ?? Number(value)) : writeNumber(value);
}

function writeFloat(value: string): Raw {
  if (value.length <= DOUBLE_DIGITS && ORDINARY_FLOAT.test(value)) return shortNumber(value) ?? Number(value);
  // Without a point, a reader would take this for the integer 0, which has no sign.
  if (value === '-0') return new UnquotedScalar('-0.0');
  return writeNumber(value);
}

function writeBoolean(value: string): Raw {
  if (value === '1') return true;
  if (value === '0') return false;
  // A boolean column that is an integer underneath may hold any other number too.
  return writeNumber(value);
}

function writeTimestamp(value: string, type: ColumnType): string {
  if (type.specials?.test(value) || value[DATE_LENGTH] !== ' ') return value;
  return `${value.replace(' ', 'T')}Z`;
}

function writeArray(value: string, element: ColumnType): Raw {
  if (hasBounds(value)) return value;
  const list = JSON.parse(value) as Nested<string>;
  // In a fixture's list, JSON's null would look like SQL NULL, and a second dimension like a JSON list.
  const isAmbiguous = element.kind === 'json' && list.some((item) => item === 'null' || Array.isArray(item));
  return isAmbiguous ? arrayLiteral(list) : mapNested(list, valueWriter(element));
}

function writeDynamic(value: string): Raw {
  const content = value.slice(1);
  return value.startsWith('n') ? writeNumber(content) : content;
}

/** Chooses, once for a column, how its values appear in formats that have numbers, booleans and lists. */
export function valueWriter(type: ColumnType): (value: string) => Raw {
  switch (type.kind) {
    case 'integer':
      return writeInteger;
    case 'float':
      return writeFloat;
    case 'boolean':
      return writeBoolean;
    case 'timestamp':
      return (value) => writeTimestamp(value, type);
    case 'json':
      return parseJsonValue;
    case 'array':
      return (value) => writeArray(value, elementTypeOf(type));
    case 'dynamic':
      return writeDynamic;
    default:
      return (value) => value;
  }
}

/** Chooses, once for a column, how its values appear in formats that have only text. */
export function textWriter(type: ColumnType): (value: string) => string {
  if (type.kind === 'json') return (value) => value;
  const write = valueWriter(type);
  return (value) => {
    const raw = write(value);
    if (type.kind === 'dynamic' && typeof raw === 'string' && isPlainNumber(raw)) {
      throw new ValueError('is text in a column with no type, which this format would turn into a number. Use JSON');
    }
    // Django reads only these two spellings.
    if (typeof raw === 'boolean') return raw ? 'True' : 'False';
    return typeof raw === 'string' ? raw : stringifyJson(raw);
  };
}

function bareToPlain({ json }: UnquotedScalar): boolean | number | string {
  if (json === 'true') return true;
  if (json === 'false') return false;
  if (!NUMBER.test(json)) return json;
  const number = Number(json);
  if (!hasNonZeroDigit(json)) return number;
  const isExact = Number.isFinite(number) && number !== 0 && plainNumber(String(number)) === plainNumber(json);
  return isExact ? number : json;
}

/** A fixture's value for users' code, with no `UnquotedScalar` in it. A number that a double would round becomes a string. */
export function toPlain(raw: Raw): unknown {
  if (raw instanceof UnquotedScalar) return bareToPlain(raw);
  if (Array.isArray(raw)) return raw.map(toPlain);
  if (!isRawObject(raw)) return raw;
  const entries = Object.entries(raw).map(([key, item]) => [key, toPlain(item)]);
  return Object.fromEntries(entries);
}

/** A stored value for users' code. One that its column's type doesn't allow is given as its text. */
export function plainValue(value: Value, type: ColumnType): unknown {
  if (value === null) return null;
  try {
    const write = valueWriter(type);
    return toPlain(write(value));
  } catch (error) {
    if (error instanceof ValueError) return value;
    throw error;
  }
}

/** A stored value as a fixture would have it, for a message. */
export function showValue(value: Value | undefined, type: ColumnType): string {
  if (value == null) return 'null';
  if (type.kind === 'json') return shorten(value);
  const write = valueWriter(type);
  return showRaw(write(value));
}
