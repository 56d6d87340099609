// A vector is a list of 32-bit floats. It is spelt `[1.5,2,3]`, as pgvector does, so a dump loads into either database.
import { ValueError } from '../errors/seed-error.js';
import { floatText } from './numbers.js';
import { readFloat } from './read-number.js';
import { numeralOf, textOf } from './scalar.js';
import type { ColumnType } from './types.js';

const ELEMENT: ColumnType = { kind: 'float', name: 'a 32-bit float', single: true, specials: /^-0$/ };
const ELEMENT_BYTES = 4;

function numeralsOf(raw: unknown): string[] {
  if (Array.isArray(raw)) return raw.map(numeralOf);
  const text = textOf(raw).trim();
  if (!text.startsWith('[') || !text.endsWith(']')) throw new ValueError('is not a list of numbers, such as [1.5, 2]');
  const numerals = text.slice(1, -1).split(',');
  return numerals.map((numeral) => numeral.trim());
}

/** Reads a list of numbers, or the text of one. */
export function readVector(raw: unknown, type: ColumnType, warn: (reason: string) => void): string {
  const numerals = numeralsOf(raw);
  const { length } = numerals;
  const fits = type.fixed ? length === type.length : length > 0 && length <= (type.length ?? Infinity);
  if (!fits) throw new ValueError(`has ${length} numbers, which doesn't fit ${type.name}`);
  const warnOfElement = (reason: string): void => warn(`has a number that ${reason}`);
  const elements = numerals.map((numeral) => readFloat(numeral, ELEMENT, warnOfElement));
  return `[${elements.join(',')}]`;
}

/** A vector as MySQL and MariaDB store it: little-endian floats, one after another. */
export function vectorAsBytes(value: string): Buffer {
  const numerals = value.slice(1, -1).split(',');
  const bytes = Buffer.alloc(numerals.length * ELEMENT_BYTES);
  for (const [index, numeral] of numerals.entries()) bytes.writeFloatLE(Number(numeral), index * ELEMENT_BYTES);
  return bytes;
}

export function vectorFromBytes(bytes: Buffer): string {
  const numerals: string[] = [];
  for (let at = 0; at < bytes.length; at += ELEMENT_BYTES) {
    const number = bytes.readFloatLE(at);
    // String() drops the sign of a negative zero.
    numerals.push(Object.is(number, -0) ? '-0' : floatText(String(number), ELEMENT));
  }
  return `[${numerals.join(',')}]`;
}
