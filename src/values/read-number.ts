// Reads numbers for their columns. A number that its column would change is refused with a ValueError.
import { ValueError } from '../errors/seed-error.js';
import { durationAsMicros } from './interval.js';
import {
  DOUBLE_DIGITS,
  floatText,
  hasNonZeroDigit,
  INT64,
  isInt64,
  joinAtScale,
  joinDigits,
  NUMBER,
  placesIfSimple,
  plainNumber,
  SIMPLE_NUMBER,
  SMALL_INTEGER,
  splitNumber,
  withoutTrailingZeros,
  type Digits,
} from './numbers.js';
import { numeralOf } from './scalar.js';
import type { ColumnType } from './types.js';

const UINT64_MAX = 2n ** 64n - 1n;
/** The most digits that `Number.prototype.toPrecision` prints. */
const MAX_PRINTED_DIGITS = 100;
/** Infinity or NaN, as JavaScript, Python, YAML (`.inf`) or a database spells it. */
const NON_FINITE = /^([+-]?)\.?(?:(inf)(?:inity)?|nan)$/i;
/** In JSON source: a string, or a number with enough digits or a large enough exponent for a double to change it. */
const STRING_OR_LONG_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?(?:[\d.]{16,}(?:e[+-]?\d+)?|[\d.]+e[+-]?\d+))/gi;
/** A quick test, which JSON source passes if it may hold such a number. */
const MAYBE_LONG_NUMBER = /[\d.]{16}|\de/i;

function checkFinite(number: number, type: ColumnType): void {
  if (!Number.isFinite(number)) throw new ValueError(`is out of range for ${type.name}`);
}

function isSameNumber(left: string, right: string): boolean {
  return plainNumber(left) === plainNumber(right);
}

/** Checks a number against its column's precision, scale and sign. */
function checkDigits({ sign, whole, fraction }: Digits, { precision, scale, name, min }: ColumnType): void {
  if (scale !== undefined && withoutTrailingZeros(fraction).length > Math.max(scale, 0)) {
    throw new ValueError(`has more decimal places than ${name} keeps`);
  }
  // A negative scale rounds to tens, hundreds and so on.
  if (scale !== undefined && scale < 0 && hasNonZeroDigit(whole.slice(scale))) {
    throw new ValueError(`would be rounded by ${name}`);
  }
  const isTooLarge = precision !== undefined && whole.length > Math.max(0, precision - (scale ?? 0));
  const isNegativeInUnsigned = sign === '-' && min === 0n;
  if (isTooLarge || isNegativeInUnsigned) throw new ValueError(`is out of range for ${name}`);
}

/** Refuses a number that would be rounded by a column which stores it as a 64-bit integer or a double. */
export function checkSurvivesAffinity(text: string, type: ColumnType): void {
  const plain = plainNumber(text);
  if (plain.length <= DOUBLE_DIGITS || isInt64(plain)) return;
  const double = Number(text);
  checkFinite(double, type);
  if (plain === plainNumber(String(double))) return;
  throw new ValueError(`would be rounded to ${double} by a ${type.name} column. A text column keeps every digit`);
}

/** Refuses JSON that would change in a column which keeps its numbers as 64-bit integers and doubles. */
export function checkJsonNumbers(json: string, type: ColumnType): void {
  if (!MAYBE_LONG_NUMBER.test(json)) return;
  for (const [, numeral] of json.matchAll(STRING_OR_LONG_NUMBER)) {
    // Strings are matched only so that the digits inside them are passed over.
    if (numeral === undefined) continue;
    const fitsInteger = /^-?\d+$/.test(numeral) && BigInt(numeral) >= INT64.min && BigInt(numeral) <= UINT64_MAX;
    if (fitsInteger) continue;
    const double = Number(numeral);
    checkFinite(double, type);
    if (isSameNumber(String(double), numeral)) continue;
    throw new ValueError(
      `holds ${numeral}, which a ${type.name} column would round to ${double}. Write it as a string`,
    );
  }
}

/** Reads a whole number of any size and in any spelling, such as `1e3` or `7.0`. */
function readAnyInteger(text: string, { min, max, name, specials }: ColumnType): string {
  const plain = NUMBER.test(text) ? plainNumber(text) : undefined;
  if (plain === undefined || plain.includes('.')) throw new ValueError('is not a whole number');
  if (specials?.test(plain)) return plain;
  const isTooSmall = min !== undefined && BigInt(plain) < min;
  const isTooLarge = max !== undefined && BigInt(plain) > max;
  if (isTooSmall || isTooLarge) throw new ValueError(`is out of range for ${name} (${min} to ${max})`);
  return plain;
}

/** Makes the reader for an integer column. Small numbers, which most are, need no BigInt. */
export function integerReader(type: ColumnType): (raw: unknown) => string {
  // Django keeps a duration in a 64-bit column where the database has no interval type.
  const mayHoldDurations = type.max === INT64.max && /big|int8/i.test(type.name);
  const min = Number(type.min ?? -Infinity);
  const max = Number(type.max ?? Infinity);
  const isInRange = (number: number): boolean => number >= min && number <= max;
  return (raw) => {
    if (typeof raw === 'number' && Number.isSafeInteger(raw) && isInRange(raw)) return String(raw);
    const micros = mayHoldDurations && typeof raw === 'string' ? durationAsMicros(raw) : undefined;
    const text = micros ?? numeralOf(raw);
    if (SMALL_INTEGER.test(text) && isInRange(Number(text))) return text;
    return readAnyInteger(text, type);
  };
}

export function readDecimal(text: string, type: ColumnType): string {
  // Most values are short, positive and written to the column's scale, and so need no other check.
  const maxSafeLength = Math.min(DOUBLE_DIGITS, type.precision ?? DOUBLE_DIGITS);
  const isShortAndPositive = text.length <= maxSafeLength && !text.startsWith('-');
  if (isShortAndPositive && placesIfSimple(text) === type.scale && type.scale > 0) return text;

  const digits = splitNumber(text);
  if (!type.lenient) checkDigits(digits, type);
  if (type.numericAffinity && (text.length > DOUBLE_DIGITS || /e/i.test(text))) checkSurvivesAffinity(text, type);
  // A column with no scale keeps 1.50 apart from 1.5.
  if (type.scale === undefined && !type.numericAffinity) return joinDigits(digits);
  return joinAtScale(digits, type.scale ?? 0);
}

/** Whether `stored`, printed to as many digits as `text` has, gives `text` back. */
function keepsDigits(text: string, stored: number): boolean {
  if (isSameNumber(text, String(stored))) return true;
  const { whole, fraction } = splitNumber(text);
  const significantDigits = withoutTrailingZeros((whole + fraction).replace(/^0+/, '')).length;
  if (significantDigits > MAX_PRINTED_DIGITS) return false;
  return isSameNumber(text, stored.toPrecision(Math.max(1, significantDigits)));
}

/** The shortest spelling of a SIMPLE_NUMBER that a double keeps exactly. */
function shortDoubleText(text: string): string {
  // JavaScript spells a very small number with an exponent.
  if (text.startsWith('0.')) return String(Number(text));
  const hasTrailingZeros = text.endsWith('0') && text.includes('.');
  return hasTrailingZeros ? text.replace(/\.?0+$/, '') : text;
}

/** Reads infinity or NaN. For any other text, the result is undefined. */
function readNonFinite(text: string, type: ColumnType): string | undefined {
  const match = NON_FINITE.exec(text);
  if (!match) return undefined;
  const [, sign, infinity] = match;
  const signedInfinity = sign === '-' ? '-Infinity' : 'Infinity';
  const special = infinity ? signedInfinity : 'NaN';
  if (!type.specials?.test(special)) throw new ValueError(`cannot be stored in ${type.name} on this database`);
  return special;
}

export function readFloat(text: string, type: ColumnType, warn: (reason: string) => void): string {
  const isPlainDouble = !type.single && type.precision === undefined && type.min === undefined;
  if (isPlainDouble && text.length <= DOUBLE_DIGITS && SIMPLE_NUMBER.test(text)) return shortDoubleText(text);
  const special = readNonFinite(text, type);
  if (special !== undefined) return special;

  const digits = splitNumber(text);
  checkDigits(digits, type);
  const stored = type.single ? Math.fround(Number(text)) : Number(text);
  checkFinite(stored, type);
  if (stored === 0 && hasNonZeroDigit(digits.whole + digits.fraction)) {
    throw new ValueError(`is too small for ${type.name}`);
  }

  const result = floatText(text, type);
  const isExact = result === text || isSameNumber(result, text) || keepsDigits(text, stored);
  if (isExact) return result;
  // Rounding is what a 32-bit column is for, but a double often stands in for a decimal.
  if (!type.single) throw new ValueError(`would be rounded to ${result} by a ${type.name} column`);
  warn(`is stored as ${result}, since ${type.name} keeps about 7 digits`);
  return result;
}
