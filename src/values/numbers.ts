import { ValueError } from '../errors/seed-error.js';
import type { ColumnType } from './types.js';

export const INT64 = { min: -(2n ** 63n), max: 2n ** 63n - 1n };
export const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** PostgreSQL's numeric type, the widest, has this many digits. */
const MAX_DIGITS = 150_000;
export const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;

const PLAIN = /^(?:-?[1-9]\d*|0)(?:\.\d+)?$/;

/** For a number that needs no respelling before its point, how many digits follow that. Otherwise -1. */
function placesIfPlain(text: string): number {
  if (!PLAIN.test(text)) return -1;
  const point = text.indexOf('.');
  return point === -1 ? 0 : text.length - point - 1;
}

interface Digits {
  sign: string;
  whole: string;
  fraction: string;
}

/** Splits a number at its point, with any exponent applied. */
function digitsOf(text: string): Digits {
  if (!NUMBER.test(text)) throw new ValueError('is not a number');
  const [, sign = '', before = '', after = '', power] = /^([+-]?)(\d*)\.?(\d*)(?:e(.+))?$/i.exec(text) ?? [];
  let [whole, fraction] = [before, after];
  if (power !== undefined) {
    const point = before.length + Number(power);
    if (Math.abs(point) > MAX_DIGITS) throw new ValueError('has too large an exponent');
    const all = '0'.repeat(Math.max(0, -point)) + (before + after).padEnd(point, '0');
    [whole, fraction] = [all.slice(0, Math.max(0, point)), all.slice(Math.max(0, point))];
  }
  whole = whole.replace(/^0+/, '');
  return { sign: sign === '-' && /[1-9]/.test(whole + fraction) ? '-' : '', whole, fraction };
}

export function withoutTrailingZeros(digits: string): string {
  let end = digits.length;
  while (end > 0 && digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}

const join = ({ sign, whole, fraction }: Digits): string => `${sign}${whole || '0'}${fraction ? `.${fraction}` : ''}`;

/** The shortest plain spelling of a number, padded to `scale` places. */
export function plainNumber(text: string, scale = 0): string {
  const places = placesIfPlain(text);
  if (places !== -1 && places <= scale) {
    return places === scale ? text : text + (places === 0 ? '.' : '') + '0'.repeat(scale - places);
  }
  const digits = digitsOf(text);
  return join({ ...digits, fraction: withoutTrailingZeros(digits.fraction).padEnd(scale, '0') });
}

/** A function that checks whole numbers against a column's range. */
export function integerReader({ min, max, name, specials }: ColumnType): (text: string) => string {
  const [low, high] = [Number(min ?? -Infinity), Number(max ?? Infinity)];
  return (text) => {
    if (SMALL_INTEGER.test(text) && +text >= low && +text <= high) return text;
    const plain = NUMBER.test(text) ? plainNumber(text) : '.';
    if (plain.includes('.')) throw new ValueError('is not a whole number');
    if (specials?.test(plain)) return plain;
    if ((min !== undefined && BigInt(plain) < min) || (max !== undefined && BigInt(plain) > max)) {
      throw new ValueError(`is out of range for ${name} (${min} to ${max})`);
    }
    return plain;
  };
}

export function isInt64(plain: string): boolean {
  return /^-?\d{1,19}$/.test(plain) && BigInt(plain) >= INT64.min && BigInt(plain) <= INT64.max;
}

/** Whether `number`, printed to as many digits as `text` has, gives `text` back. */
function keepsDigits(text: string, number: number): boolean {
  if (!Number.isFinite(number)) return false;
  const { whole, fraction } = digitsOf(text);
  const significant = withoutTrailingZeros((whole + fraction).replace(/^0+/, '')).length;
  const plain = plainNumber(text);
  if (plain === plainNumber(String(number))) return true;
  return significant <= 100 && plain === plainNumber(number.toPrecision(Math.max(1, significant)));
}

/** Refuses a number that a column which stores integers and doubles would round. */
export function checkSurvivesAffinity(text: string, type: ColumnType): void {
  const plain = plainNumber(text);
  if (plain.length <= 15 || isInt64(plain) || plain === plainNumber(finite(Number(text), type))) return;
  throw new ValueError(`would be rounded to ${Number(text)} by a ${type.name} column. A text column keeps every digit`);
}

/** In JSON source: a string, or a number with enough digits or a large enough exponent for a double to change it. */
const STRING_OR_LONG_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?(?:[\d.]{16,}(?:e[+-]?\d+)?|[\d.]+e[+-]?\d+))/gi;

/** Refuses JSON that would change in a column which keeps its numbers as 64-bit integers and doubles. */
export function checkJsonNumbers(json: string, type: ColumnType): void {
  if (!/[\d.]{16}|\de/i.test(json)) return;
  for (const [, numeral] of json.matchAll(STRING_OR_LONG_NUMBER)) {
    if (numeral === undefined) continue;
    const isInteger = /^-?\d+$/.test(numeral) && BigInt(numeral) >= INT64.min && BigInt(numeral) < 2n ** 64n;
    if (isInteger) continue;
    const stored = finite(Number(numeral), type);
    if (plainNumber(stored) === plainNumber(numeral)) continue;
    throw new ValueError(
      `holds ${numeral}, which a ${type.name} column would round to ${stored}. Write it as a string`,
    );
  }
}

function finite(number: number, type: ColumnType): string {
  if (!Number.isFinite(number)) throw new ValueError(`is out of range for ${type.name}`);
  return String(number);
}

function checkDigits({ whole, fraction }: Digits, { precision, scale, name, min }: ColumnType, sign: string): void {
  if (scale !== undefined && withoutTrailingZeros(fraction).length > Math.max(scale, 0)) {
    throw new ValueError(`has more decimal places than ${name} keeps`);
  }
  if (scale !== undefined && scale < 0 && /[1-9]/.test(whole.slice(scale))) {
    throw new ValueError(`would be rounded by ${name}`);
  }
  if ((precision !== undefined && whole.length > Math.max(0, precision - (scale ?? 0))) || (sign && min === 0n)) {
    throw new ValueError(`is out of range for ${name}`);
  }
}

export function readDecimal(text: string, type: ColumnType): string {
  const isShort = text.length <= Math.min(15, type.precision ?? 15) && !text.startsWith('-');
  if (isShort && placesIfPlain(text) === type.scale && type.scale > 0) return text;
  const digits = digitsOf(text);
  if (!type.lenient) checkDigits(digits, type, digits.sign);
  if (type.numericAffinity && (text.length > 15 || /e/i.test(text))) checkSurvivesAffinity(text, type);
  // A column with no scale keeps 1.50 apart from 1.5.
  if (type.scale === undefined && !type.numericAffinity) return join(digits);
  return join({ ...digits, fraction: withoutTrailingZeros(digits.fraction).padEnd(type.scale ?? 0, '0') });
}

/** The shortest spelling of a float that the database printed. */
export function floatText(text: string, type: ColumnType): string {
  const number = Number(text);
  if (Object.is(number, -0)) return type.specials?.test('-0') ? '-0' : '0';
  if (!type.single || !Number.isFinite(number)) return String(number);
  const single = Math.fround(number);
  for (let digits = 1; digits < 9; digits++) {
    const shorter = Number(single.toPrecision(digits));
    if (Math.fround(shorter) === single) return String(shorter);
  }
  return String(Number(single.toPrecision(9)));
}

export function readFloat(text: string, type: ColumnType, warn: (reason: string) => void): string {
  // A double keeps any 15 digits.
  if (text.length <= 15 && !type.single && type.precision === undefined && type.min === undefined && PLAIN.test(text)) {
    if (text.startsWith('0.')) return String(Number(text));
    return text.endsWith('0') && text.includes('.') ? text.replace(/\.?0+$/, '') : text;
  }
  const named = /^([+-]?)\.?(?:(inf)(?:inity)?|nan)$/i.exec(text);
  if (named) {
    const special = named[2] ? `${named[1] === '-' ? '-' : ''}Infinity` : 'NaN';
    if (type.specials?.test(special)) return special;
    throw new ValueError(`cannot be stored in ${type.name} on this database`);
  }
  const digits = digitsOf(text);
  checkDigits(digits, type, digits.sign);
  const stored = type.single ? Math.fround(Number(text)) : Number(text);
  finite(stored, type);
  if (stored === 0 && /[1-9]/.test(digits.whole + digits.fraction)) {
    throw new ValueError(`is too small for ${type.name}`);
  }
  const result = floatText(text, type);
  if (result !== text && plainNumber(result) !== plainNumber(text) && !keepsDigits(text, stored)) {
    // Rounding is what a 32-bit column is for, but a double often stands in for a decimal.
    if (!type.single) throw new ValueError(`would be rounded to ${result} by a ${type.name} column`);
    warn(`is stored as ${result}, since ${type.name} keeps about 7 digits`);
  }
  return result;
}
