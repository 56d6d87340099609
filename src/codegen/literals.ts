// Writes values as JavaScript source.
import { isRawObject } from '../values/types.js';

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

/** Characters that end a line, or that make code look other than it is. */
const INVISIBLE = /[\x7f-\xa0\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/g;

/** Each escape is matched whole, so that the second half of `\\` is never taken for the start of another. */
const ESCAPE_OR_APOSTROPHE = /\\.|'/g;

const unicodeEscape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

function forSingleQuotes(match: string): string {
  if (match === '\\"') return '"';
  return match === "'" ? "\\'" : match;
}

/** In single quotes, unless double quotes would save every escaped quote. */
export function stringLiteral(text: string): string {
  const doubleQuoted = JSON.stringify(text).replace(INVISIBLE, unicodeEscape);
  if (text.includes("'") && !text.includes('"')) return doubleQuoted;
  return `'${doubleQuoted.slice(1, -1).replace(ESCAPE_OR_APOSTROPHE, forSingleQuotes)}'`;
}

/** A property's name in an object literal. */
export function keyLiteral(name: string): string {
  // Written plainly, this key would set the prototype.
  if (name === '__proto__') return "['__proto__']";
  return IDENTIFIER.test(name) ? name : stringLiteral(name);
}

export const propertyAccess = (object: string, name: string): string =>
  IDENTIFIER.test(name) ? `${object}.${name}` : `${object}[${stringLiteral(name)}]`;

/** An object on one line. Each of `members` is source already. */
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
