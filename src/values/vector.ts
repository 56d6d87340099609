// A vector is a list of 32-bit floats. It is spelt `[1.5,2,3]`, as pgvector does, so a dump loads into either.
import { ValueError } from '../errors/seed-error.js';
import { floatText, readFloat } from './numbers.js';
import type { ColumnType } from './types.js';

const ELEMENT: ColumnType = { kind: 'float', name: 'a 32-bit float', single: true, specials: /^-0$/ };
const ELEMENT_BYTES = 4;

export function readVector(numerals: string[], type: ColumnType, warn: (reason: string) => void): string {
  const { length } = numerals;
  const fits = type.fixed ? length === type.length : length > 0 && length <= (type.length ?? Infinity);
  if (!fits) throw new ValueError(`has ${length} numbers, which doesn't fit ${type.name}`);
  const warnOfElement = (reason: string): void => warn(`has a number that ${reason}`);
  return `[${numerals.map((numeral) => readFloat(numeral, ELEMENT, warnOfElement)).join()}]`;
}

export function vectorAsBytes(value: string): Buffer {
  const numerals = value.slice(1, -1).split(',');
  const bytes = Buffer.alloc(numerals.length * ELEMENT_BYTES);
  for (const [i, numeral] of numerals.entries()) bytes.writeFloatLE(Number(numeral), i * ELEMENT_BYTES);
  return bytes;
}

export function vectorFromBytes(bytes: Buffer): string {
  const numerals: string[] = [];
  for (let at = 0; at < bytes.length; at += ELEMENT_BYTES) {
    const number = bytes.readFloatLE(at);
    numerals.push(Object.is(number, -0) ? '-0' : floatText(String(number), ELEMENT));
  }
  return `[${numerals.join()}]`;
}
