// The spelling of numbers. This works on digits as text, since a JavaScript number would round them.
import { ValueError } from '../errors/seed-error.js';
import type { Match } from '../text/match.js';
import type { ColumnType } from './types.js';

export const INT64 = { min: -(2n ** 63n), max: 2n ** 63n - 1n };

/** A double keeps any number of up to this many digits exactly. */
export const DOUBLE_DIGITS = 15;
/** This many digits are enough to tell any two 32-bit floats apart. */
const SINGLE_DIGITS = 9;
/** PostgreSQL's numeric type, the widest, has about this many digits. */
const MAX_DIGITS = 150_000;

/** A decimal number in any spelling, such as `+1.`, `.5` or `1e-3`. */
export const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
/** The parts of a text that is known to match NUMBER. */
const NUMBER_PARTS = /^([+-]?)(\d*)\.?(\d*)(?:e(.+))?$/i;
type NumberParts = Match<[sign: string, whole: string, fraction: string, exponent: string | undefined]>;

/** A whole number in its shortest spelling, which a double keeps exactly. */
export const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;
/** A number that needs no respelling before its point and has no exponent. Its fraction may end in zeros. */
export const SIMPLE_NUMBER = /^(?:-?[1-9]\d*|0)(?:\.\d+)?$/;
/** A number with no exponent, and no zero or plus sign that could be left out. */
const SHORTEST_NUMBER = /^-?(0|[1-9]\d*)(\.\d*[1-9])?$/;

/** Whether the text is a number in its shortest plain spelling, so that it survives being stored as a number. */
export function isPlainNumber(text: string): boolean {
  return SHORTEST_NUMBER.test(text) && text !== '-0';
}

export function hasNonZeroDigit(text: string): boolean {
  return /[1-9]/.test(text);
}

/** Whether the text is a whole number that fits a signed 64-bit integer. */
export function isInt64(text: string): boolean {
  if (!/^-?\d{1,19}$/.test(text)) return false;
  const integer = BigInt(text);
  return integer >= INT64.min && integer <= INT64.max;
}

const ZERO = 0x30;
const POINT = 0x2e;

/**
 * The number for a short text of digits, which may have a point. For any other text, the result is undefined. It equals
 * `Number(text)`, in a fraction of the time: the digits and the power of ten are both exact, so only the division rounds.
 */
export function shortNumber(text: string): number | undefined {
  if (text.length === 0 || text.length > DOUBLE_DIGITS) return undefined;
  let digits = 0;
  let divisor = 1;
  let isInFraction = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) {
      digits = digits * 10 + (code - ZERO);
      if (isInFraction) divisor *= 10;
    } else if (code === POINT && at > 0 && !isInFraction) {
      isInFraction = true;
    } else {
      return undefined;
    }
  }
  return divisor === 1 ? digits : digits / divisor;
}

/** How many digits follow the point of a SIMPLE_NUMBER. For any other text, it is -1. */
export function placesIfSimple(text: string): number {
  if (!SIMPLE_NUMBER.test(text)) return -1;
  const point = text.indexOf('.');
  return point === -1 ? 0 : text.length - point - 1;
}

export function withoutTrailingZeros(digits: string): string {
  let end = digits.length;
  while (end > 0 && digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}

/** A number split at its point. */
export interface Digits {
  /** Zero has no sign. */
  sign: '' | '-';
  /** It has no leading zeros, so it is empty for a number below 1. */
  whole: string;
  fraction: string;
}

/** Splits a number at its point, with any exponent applied. */
export function splitNumber(text: string): Digits {
  if (!NUMBER.test(text)) throw new ValueError('is not a number');
  const [, sign, writtenWhole, writtenFraction, exponent] = NUMBER_PARTS.exec(text) as NumberParts;
  let whole = writtenWhole;
  let fraction = writtenFraction;
  if (exponent !== undefined) {
    const digits = writtenWhole + writtenFraction;
    const point = writtenWhole.length + Number(exponent);
    if (Math.abs(point) > MAX_DIGITS) throw new ValueError('has too large an exponent');
    whole = point > 0 ? digits.slice(0, point).padEnd(point, '0') : '';
    fraction = point > 0 ? digits.slice(point) : '0'.repeat(-point) + digits;
  }
  const isNegative = sign === '-' && hasNonZeroDigit(whole + fraction);
  return { sign: isNegative ? '-' : '', whole: whole.replace(/^0+/, ''), fraction };
}

export function joinDigits({ sign, whole, fraction }: Digits): string {
  const integer = sign + (whole || '0');
  return fraction ? `${integer}.${fraction}` : integer;
}

/** Joins the digits with `scale` decimal places, or with more if the number needs them. */
export function joinAtScale({ sign, whole, fraction }: Digits, scale: number): string {
  return joinDigits({ sign, whole, fraction: withoutTrailingZeros(fraction).padEnd(scale, '0') });
}

/** The shortest spelling of a number without an exponent, padded to `scale` decimal places. */
export function plainNumber(text: string, scale = 0): string {
  const places = placesIfSimple(text);
  if (places === -1 || places > scale) return joinAtScale(splitNumber(text), scale);
  if (places === scale) return text;
  const point = places === 0 ? '.' : '';
  return text + point + '0'.repeat(scale - places);
}

/** The shortest spelling of a float that the database printed. */
export function floatText(text: string, type: ColumnType): string {
  const number = Number(text);
  if (Object.is(number, -0)) return type.specials?.test('-0') ? '-0' : '0';
  if (!type.single || !Number.isFinite(number)) return String(number);
  const single = Math.fround(number);
  for (let digits = 1; digits < SINGLE_DIGITS; digits++) {
    const shorter = Number(single.toPrecision(digits));
    if (Math.fround(shorter) === single) return String(shorter);
  }
  return String(Number(single.toPrecision(SINGLE_DIGITS)));
}
