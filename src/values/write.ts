import { HIDDEN, looksSecret, withoutSecrets } from '../errors/secrets.js';
import { ValueError } from '../errors/seed-error.js';
import { shorten } from '../errors/wording.js';
import { arrayLiteral, hasBounds, mapNested, type Nested } from './array.js';
import { JsonSyntaxError, parseJson, sameJson, stringifyJson } from './json.js';
import { NUMBER, plainNumber, SMALL_INTEGER } from './numbers.js';
import { isPlainNumber } from './read.js';
import { Bare, isRawObject, type ColumnType, type Raw, type Value } from './types.js';

/** With at most 15 digits, a double prints these just as they are written. */
const SHORT_FLOAT = /^-?[1-9]\d*(?:\.\d*[1-9])?$/;

const asNumber = (text: string): Raw => {
  const number = Number(text);
  return String(number) === text && Number.isFinite(number)
    ? number
    : /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i.test(text)
      ? new Bare(text)
      : text;
};

function writeJson(value: string): Raw {
  try {
    return parseJson(value);
  } catch (error) {
    if (error instanceof JsonSyntaxError) throw new ValueError(`is not valid JSON: ${error.message}`);
    throw error;
  }
}

function writeArray(value: string, element: ColumnType): Raw {
  if (hasBounds(value)) return value;
  const list = JSON.parse(value) as Nested<string>;
  // In a list, these would look like SQL NULL or like a single dimension.
  if (element.kind === 'json' && list.some((item) => item === 'null' || Array.isArray(item))) return arrayLiteral(list);
  return mapNested(list, valueWriter(element));
}

/** Chooses, once for a column, how its values appear in formats that have numbers, booleans and lists. */
export function valueWriter(type: ColumnType): (value: string) => Raw {
  switch (type.kind) {
    case 'integer':
      return (value) => (SMALL_INTEGER.test(value) ? Number(value) : asNumber(value));
    case 'float':
      return (value) =>
        value.length < 16 && SHORT_FLOAT.test(value)
          ? Number(value)
          : value === '-0'
            ? new Bare('-0.0')
            : asNumber(value);
    case 'boolean':
      return (value) => (value === '1' ? true : value === '0' ? false : asNumber(value));
    case 'timestamp':
      return (value) => (type.specials?.test(value) || value[10] !== ' ' ? value : `${value.replace(' ', 'T')}Z`);
    case 'json':
      return writeJson;
    case 'array':
      return (value) => writeArray(value, type.element ?? { kind: 'opaque', name: type.name });
    case 'dynamic':
      return (value) => (value.startsWith('n') ? asNumber(value.slice(1)) : value.slice(1));
    default:
      return (value) => value;
  }
}

/** The same, for formats that have only text. */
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

export function sameValue(a: Value | undefined, b: Value | undefined, type: ColumnType): boolean {
  if (a === b) return true;
  if (a == null || b == null) return false;
  if (type.kind === 'json') return sameJson(a, b);
  if (type.element?.kind !== 'json' || hasBounds(a) || hasBounds(b)) return false;
  const [left = '', right = ''] = [a, b].map((list) => {
    const parsed = mapNested(JSON.parse(list) as Nested<string>, (item) => ({ item: parseJson(item) }));
    return stringifyJson(parsed);
  });
  return sameJson(left, right);
}

/** An order that is the same on every database: integers by size, and the rest by code unit. */
export function compareValues(a: Value | undefined, b: Value | undefined, { kind }: ColumnType): number {
  if (a == null || b == null || a === b) return +(a != null) - +(b != null);
  const isWhole = kind === 'integer' && /^-?\d+$/.test(a) && /^-?\d+$/.test(b);
  return (isWhole ? BigInt(a) < BigInt(b) : a < b) ? -1 : 1;
}

/** A value for users' code. A number that a double would round becomes a string. */
export function toPlain(raw: Raw): unknown {
  if (raw instanceof Bare) {
    if (!NUMBER.test(raw.json)) return raw.json === 'true' ? true : raw.json === 'false' ? false : raw.json;
    const number = Number(raw.json);
    return Number.isFinite(number) && number !== 0 && plainNumber(String(number)) === plainNumber(raw.json)
      ? number
      : /[1-9]/.test(raw.json)
        ? raw.json
        : number;
  }
  if (Array.isArray(raw)) return raw.map(toPlain);
  return isRawObject(raw) ? Object.fromEntries(Object.entries(raw).map(([key, item]) => [key, toPlain(item)])) : raw;
}

/** The same for a stored value, even one that its column's type doesn't allow. */
export function plainValue(value: Value, type: ColumnType): unknown {
  try {
    return value === null ? null : toPlain(valueWriter(type)(value));
  } catch (error) {
    if (error instanceof ValueError) return value;
    throw error;
  }
}

/** A fixture's value, for a message. */
export function showRaw(raw: unknown): string {
  try {
    return shorten(raw instanceof Bare ? raw.text : stringifyJson(raw));
  } catch {
    return typeof raw === 'number' ? String(raw) : 'the value';
  }
}

/** Whether a field's value must stay out of plans and messages. That it is empty gives nothing away. */
export const isSecret = (field: string, value: unknown): boolean => looksSecret(field) && Boolean(value);

/** A field's value, for a message. */
export const showField = (field: string, value: unknown): string => (isSecret(field, value) ? HIDDEN : showRaw(value));

/** Takes the values of secret fields out of what has been said about them. */
export function hideFields(text: string, fields: [field: string, value: unknown][]): string {
  const secrets = fields.filter(([field, value]) => isSecret(field, value)).map(([, value]) => value);
  return withoutSecrets(
    text,
    secrets.map((value) => (typeof value === 'string' ? value : showRaw(value))),
  );
}

/** Such as `age: "old" is not a whole number`. */
export function describeValue(field: string, value: unknown, reason: string): string {
  return `${field}: ${showField(field, value)} ${hideFields(reason, [[field, value]])}`;
}

/** A stored value, for a message. */
export function showValue(value: Value | undefined, type: ColumnType): string {
  if (value == null) return 'null';
  return type.kind === 'json' ? shorten(value) : showRaw(valueWriter(type)(value));
}
