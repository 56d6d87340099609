import { ValueError } from '../errors/seed-error.js';
import { shorten, suggest } from '../errors/wording.js';
import { hasBounds, parseArrayLiteral, type Nested } from './array.js';
import { hstoreLiteral, isRange, isTimeRange, parseRange, rangeLiteral } from './django.js';
import { readGeometry } from './geometry/index.js';
import { durationAsMicros, readInterval } from './interval.js';
import { JsonSyntaxError, parseJson, stringifyJson } from './json.js';
import {
  checkJsonNumbers,
  checkSurvivesAffinity,
  INT64,
  integerReader,
  NUMBER,
  plainNumber,
  readDecimal,
  readFloat,
} from './numbers.js';
import { readDate, readTime, readTimestamp, type TimeZone } from './temporal.js';
import { Bare, isRawObject, placeAmongMembers, type ColumnType } from './types.js';
import { readVector } from './vector.js';

export interface ReadOptions {
  timeZone: TimeZone;
  /** The format has only text, so a JSON column's value is JSON source. */
  textual: boolean;
  /** Told of a value that is stored, though it doesn't quite fit. */
  warn: (reason: string) => void;
}

/** Turns a value that is not null into its column's spelling, or throws a ValueError. */
export type ValueReader = (raw: unknown) => string;

export const UUID = /^(?:urn:uuid:)?\{?([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})\}?$/i;
const DASHED_UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

function textOf(raw: unknown): string {
  if (typeof raw === 'string') return raw;
  if (typeof raw === 'number' || typeof raw === 'bigint' || typeof raw === 'boolean') return String(raw);
  if (raw instanceof Bare) return raw.text;
  if (raw instanceof Date && !Number.isNaN(raw.getTime())) return raw.toISOString();
  throw new ValueError(`is ${Array.isArray(raw) ? 'a list' : 'not a single value'}, which this column cannot hold`);
}

function numeralOf(raw: unknown): string {
  const text = raw instanceof Bare ? raw.json : textOf(raw).trim();
  // MySQL and older schemas keep booleans in plain integer columns.
  return typeof raw === 'string' ? text : text === 'true' ? '1' : text === 'false' ? '0' : text;
}

function readText(given: string, type: ColumnType, warn: ReadOptions['warn']): string {
  let text = given;
  if (!text.isWellFormed()) throw new ValueError('holds half of a surrogate pair, which is not valid Unicode');
  const forbidden = type.forbidden?.exec(text)?.[0];
  if (forbidden) {
    throw new ValueError(`holds ${JSON.stringify(forbidden)}, which this ${type.name} column cannot store`);
  }
  if (type.fixed && type.length === 32 && text.length > 32) {
    text = UUID.exec(text)?.slice(1).join('').toLowerCase() ?? text;
  }
  // The database pads such a column with spaces, and ignores them.
  if (type.fixed && !type.lenient && text.endsWith(' ')) text = text.replace(/(?<! ) +$/, '');
  const length = type.length !== undefined && text.length > type.length ? Array.from(text).length : 0;
  if (length > (type.length ?? Infinity)) {
    const reason = `has ${length} characters, too long for ${type.name}`;
    if (!type.lenient) throw new ValueError(reason);
    warn(`${reason}. It is stored whole here, but other databases would refuse it`);
  }
  return text;
}

function readBoolean(raw: unknown, type: ColumnType): string {
  if (typeof raw === 'boolean') return raw ? '1' : '0';
  const text = textOf(raw).trim();
  if (/^(true|t|yes|y|on|1)$/i.test(text)) return '1';
  if (/^(false|f|no|n|off|0)$/i.test(text)) return '0';
  if (type.specials?.test(text)) return text;
  throw new ValueError('is not true or false');
}

function bytesOf(raw: unknown, type: ColumnType): Buffer {
  if (raw instanceof Uint8Array) return Buffer.from(raw);
  const text = textOf(raw).replace(/\s/g, '');
  if (type.length === 16 && DASHED_UUID.test(text)) return Buffer.from(text.replaceAll('-', ''), 'hex');
  if (/^\\x[\da-f]*$/i.test(text) && text.length % 2 === 0) return Buffer.from(text.slice(2), 'hex');
  if (text.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(text)) return Buffer.from(text, 'base64');
  throw new ValueError('is not base64');
}

function readBinary(raw: unknown, type: ColumnType): string {
  const bytes = bytesOf(raw, type);
  if (type.fixed ? bytes.length !== type.length : bytes.length > (type.length ?? Infinity)) {
    throw new ValueError(`has ${bytes.length} bytes, which doesn't fit ${type.name}`);
  }
  return bytes.toString('base64');
}

function readBits(raw: unknown, type: ColumnType): string {
  const bits = raw instanceof Bare && /^[01]+$/.test(raw.text) ? raw.text : numeralOf(raw);
  if (!/^[01]*$/.test(bits) || (type.fixed && !bits)) throw new ValueError('is not a string of bits, such as "0101"');
  if (bits.length > (type.length ?? Infinity)) throw new ValueError(`has too many bits for ${type.name}`);
  return type.fixed ? bits.padStart(type.length ?? 0, '0') : bits;
}

function parseOrRefuse(text: string): unknown {
  try {
    return parseJson(text);
  } catch (error) {
    if (error instanceof JsonSyntaxError) throw new ValueError(`is not valid JSON: ${error.message}`);
    throw error;
  }
}

function readJson(raw: unknown, type: ColumnType, { textual }: ReadOptions): string {
  const isSource = textual && typeof raw === 'string';
  if (isSource) parseOrRefuse(raw);
  const text = isSource ? raw.trim() : stringifyJson(raw);
  if (type.numericAffinity && NUMBER.test(text)) checkSurvivesAffinity(text, type);
  if (type.binaryNumbers) checkJsonNumbers(text, type);
  if (type.forbidden?.test(text)) throw new ValueError(`holds \\u0000, which a ${type.name} column cannot store`);
  return text;
}

function numeralsOf(raw: unknown): string[] {
  if (Array.isArray(raw)) return raw.map(numeralOf);
  const inner = /^\[(.*)\]$/s.exec(textOf(raw).trim())?.[1];
  if (inner === undefined) throw new ValueError('is not a list of numbers, such as [1.5, 2]');
  return inner.split(',').map((numeral) => numeral.trim());
}

function readChoice(text: string, type: ColumnType): string {
  if (placeAmongMembers(text, type) !== -1) return text;
  const { values = [], name } = type;
  const listed = values.length <= 12 ? `one of ${values.map((value) => JSON.stringify(value)).join(', ')}` : undefined;
  throw new ValueError(`is not ${listed ?? `a value of ${shorten(name)}`}.${suggest(text, values)}`);
}

function readSet(raw: unknown, type: ColumnType): string {
  const given = Array.isArray(raw) ? raw.map(textOf) : textOf(raw).split(',').filter(Boolean);
  const chosen = given.map((member) => readChoice(member, type));
  return [...new Set(chosen)].sort((a, b) => placeAmongMembers(a, type) - placeAmongMembers(b, type)).join(',');
}

/** Django writes an array as JSON inside a string, and does the same again for each further dimension. */
function unpacked(text: string, dimensions: number): unknown {
  const list = parseOrRefuse(text);
  const isPacked = (item: unknown): item is string =>
    dimensions > 1 && typeof item === 'string' && /^\[[^]*\]$/.test(item);
  return Array.isArray(list)
    ? list.map((item: unknown) => (isPacked(item) ? unpacked(item, dimensions - 1) : item))
    : list;
}

function arrayReader(
  { name, element = { kind: 'opaque', name }, dimensions = 1 }: ColumnType,
  options: ReadOptions,
): ValueReader {
  const [readItem, readSource] = [false, true].map((textual) => valueReader(element, { ...options, textual })) as [
    ValueReader,
    ValueReader,
  ];
  const readList = (list: unknown[], read: ValueReader): Nested<string> =>
    list.map((item) => (item === null ? null : Array.isArray(item) ? readList(item, read) : read(item)));
  return (raw) => {
    if (typeof raw === 'string' && hasBounds(raw)) return raw;
    if (typeof raw === 'string' && raw.startsWith('{')) {
      return JSON.stringify(readList(parseArrayLiteral(raw), readSource));
    }
    const list = typeof raw === 'string' ? unpacked(raw, dimensions) : raw;
    if (!Array.isArray(list)) throw new ValueError('is not a list');
    // A list inside an array of JSON values is a value, not a second dimension.
    if (element.kind === 'json') return JSON.stringify(list.map((item) => (item === null ? null : readItem(item))));
    return JSON.stringify(readList(list, readItem));
  };
}

function readDynamic(raw: unknown, type: ColumnType, options: ReadOptions): string {
  const isText = typeof raw === 'string' && !(options.textual && isPlainNumber(raw));
  const text = isText ? readText(raw, type, options.warn) : numeralOf(raw);
  if (isText && !(type.numericAffinity && NUMBER.test(text.trim()))) return `t${text}`;
  if (isText && !isPlainNumber(text)) throw new ValueError(`would be stored as a number by a ${type.name} column`);
  checkSurvivesAffinity(text, type);
  return `n${plainNumber(text)}`;
}

export const isPlainNumber = (text: string): boolean => /^-?(0|[1-9]\d*)(\.\d*[1-9])?$/.test(text) && text !== '-0';

function readOpaque(raw: unknown, type: ColumnType, { timeZone }: ReadOptions): string {
  const isJson = (isRange(type) || type.name === 'hstore') && typeof raw === 'string' && raw.startsWith('{');
  const object = isJson ? parseOrRefuse(raw) : isTimeRange(type) && typeof raw === 'string' ? parseRange(raw) : raw;
  if (isRange(type) && isRawObject(object)) {
    return rangeLiteral(object, (bound) => {
      const text = textOf(bound);
      return isTimeRange(type) && /^\d{4}-.*[^C]$/.test(text) ? readTimestamp(text, type, timeZone) : text;
    });
  }
  if (type.name === 'hstore' && isRawObject(object)) return hstoreLiteral(object, textOf);
  const text = textOf(raw);
  const places = type.scale === undefined ? '' : (/\.(\d*[1-9])0*(?![\d.,])/.exec(text)?.[1] ?? '');
  if (places.length > (type.scale ?? 0)) {
    throw new ValueError(`would be rounded: this ${type.name} column keeps ${type.scale} decimal places`);
  }
  return type.name === 'point' ? text.replace(/^POINT ?\((\S+) (\S+)\)$/i, '($1,$2)') : text;
}

/** Chooses, once for a column, how its values are read. */
export function valueReader(type: ColumnType, options: ReadOptions): ValueReader {
  const orSpecial = (text: string, read: (text: string) => string): string =>
    type.specials?.test(text) ? text : read(text);
  switch (type.kind) {
    case 'text':
      return (raw) => readText(textOf(raw), type, options.warn);
    case 'integer': {
      const read = integerReader(type);
      const holdsDurations = type.max === INT64.max && /big|int8/i.test(type.name);
      const [low, high] = [Number(type.min ?? -Infinity), Number(type.max ?? Infinity)];
      return (raw) => {
        if (typeof raw === 'number' && Number.isSafeInteger(raw) && raw >= low && raw <= high) return String(raw);
        return read((holdsDurations && typeof raw === 'string' && durationAsMicros(raw)) || numeralOf(raw));
      };
    }
    case 'decimal':
      return (raw) => orSpecial(numeralOf(raw), (text) => readDecimal(text, type));
    case 'float':
      return (raw) => readFloat(numeralOf(raw), type, options.warn);
    case 'boolean':
      return (raw) => readBoolean(raw, type);
    case 'date':
      return (raw) => orSpecial(textOf(raw).trim(), readDate);
    case 'time':
      return (raw) => readTime(textOf(raw).trim(), type);
    case 'timestamp':
      return (raw) => orSpecial(textOf(raw).trim(), (text) => readTimestamp(text, type, options.timeZone));
    case 'interval':
      return (raw) => orSpecial(textOf(raw).trim(), (text) => readInterval(text, type));
    case 'uuid':
      return (raw) => {
        const groups = UUID.exec(textOf(raw).trim());
        if (!groups) throw new ValueError('is not a UUID');
        return groups.slice(1).join('-').toLowerCase();
      };
    case 'binary':
      return (raw) => readBinary(raw, type);
    case 'json':
      return (raw) => readJson(raw, type, options);
    case 'array':
      return arrayReader(type, options);
    case 'enum':
      return (raw) => readChoice(textOf(raw), type);
    case 'set':
      return (raw) => readSet(raw, type);
    case 'bit':
      return (raw) => readBits(raw, type);
    case 'geometry':
      return (raw) => readGeometry(textOf(raw).trim());
    case 'vector':
      return (raw) => readVector(numeralsOf(raw), type, options.warn);
    case 'dynamic':
      return (raw) => readDynamic(raw, type, options);
    case 'opaque':
      return (raw) => readOpaque(raw, type, options);
  }
}
