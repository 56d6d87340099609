import { ValueError } from '../errors/seed-error.js';
import { arrayLiteral, type Nested } from '../values/array.js';
import { isInt64 } from '../values/numbers.js';
import { Bare, isRawObject, type ColumnType, type Raw, type Value } from '../values/types.js';
import { valueWriter } from '../values/write.js';

function holdsBare(raw: Raw): boolean {
  return raw instanceof Bare || ((Array.isArray(raw) || isRawObject(raw)) && Object.values(raw).some(holdsBare));
}

const spelt = (raw: Raw): unknown => (raw instanceof Bare ? raw.text : Array.isArray(raw) ? raw.map(spelt) : raw);

/**
 * A value as `getOrCreate` gives and takes it. A number that a double would change is a string, and so is JSON
 * that holds one or that is not an object or a list: in a JSON column, a string is JSON source.
 */
export function codeValue(value: Value, type: ColumnType): unknown {
  if (value === null) return null;
  let raw: Raw;
  try {
    raw = valueWriter(type)(value);
  } catch (error) {
    if (error instanceof ValueError) return value;
    throw error;
  }
  if (type.kind === 'json') return (Array.isArray(raw) || isRawObject(raw)) && !holdsBare(raw) ? raw : value;
  if (type.element?.kind === 'json') return holdsBare(raw) ? arrayLiteral(JSON.parse(value) as Nested<string>) : raw;
  // A column with no type would keep a string as text.
  if (type.kind === 'dynamic' && raw instanceof Bare) return isInt64(raw.text) ? BigInt(raw.text) : Number(raw.text);
  return spelt(raw);
}

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

/** Characters that end a line, or that make code look other than it is. */
const INVISIBLE = /[\x7f-\xa0\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/g;

export function stringLiteral(text: string): string {
  const escaped = JSON.stringify(text).replace(
    INVISIBLE,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  if (text.includes("'") && !text.includes('"')) return escaped;
  return `'${escaped.slice(1, -1).replace(/\\.|'/g, (match) => (match === '\\"' ? '"' : match === "'" ? "\\'" : match))}'`;
}

/** Written plainly, `__proto__` would set the prototype. */
export const keyLiteral = (name: string): string =>
  name === '__proto__' ? "['__proto__']" : IDENTIFIER.test(name) ? name : stringLiteral(name);

export const memberOf = (object: string, name: string): string =>
  IDENTIFIER.test(name) ? `${object}.${name}` : `${object}[${stringLiteral(name)}]`;

export const objectLiteral = (members: string[]): string => (members.length > 0 ? `{ ${members.join(', ')} }` : '{}');

export function literal(value: unknown): string {
  if (typeof value === 'string') return stringLiteral(value);
  if (typeof value === 'bigint') return `BigInt('${value}')`;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (isRawObject(value)) {
    return objectLiteral(Object.entries(value).map(([name, item]) => `${keyLiteral(name)}: ${literal(item)}`));
  }
  return String(value);
}
