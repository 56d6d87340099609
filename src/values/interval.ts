// Lengths of time: PostgreSQL's intervals, and the durations that Django keeps as microseconds.
import { ValueError } from '../errors/seed-error.js';
import type { Match } from '../text/match.js';
import { FRACTION_DIGITS, fractionText } from './temporal.js';
import type { ColumnType } from './types.js';

/** PostgreSQL keeps these three apart, because months and days vary in length. */
interface Interval {
  months: bigint;
  days: bigint;
  micros: bigint;
}

// These are in microseconds.
const SECOND = 1_000_000n;
const MINUTE = 60n * SECOND;
const HOUR = 60n * MINUTE;
const DAY = 24n * HOUR;

/** ISO 8601, such as `P1Y2M3W4DT5H6M7.5S`. Each part may be left out, or have a sign of its own. */
const ISO_INTERVAL =
  /^([+-]?)P(?=.)(?:(-?\d+)Y)?(?:(-?\d+)M)?(?:(-?\d+)W)?(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?\d+(?:[.,]\d+)?)S)?)?$/;
/** `04:05:06.5`, `05:06` or `6`. */
const CLOCK = /^([+-]?)(?:(?:(\d+):)?(\d+):)?(\d+(?:[.,]\d+)?)$/;
type ClockMatch = Match<[sign: string, hours: string | undefined, minutes: string | undefined, seconds: string]>;
/** Django's own spelling, such as `-3 04:05:06.000007`. */
const DJANGO_DURATION = /^(-?\d+ )?-?\d\d+:\d\d:\d\d(\.\d{6})?$/;

/** The words that may follow a number, and what one of each adds to an interval. */
const UNITS: { name: RegExp; field: keyof Interval; size: bigint }[] = [
  { name: /^years?$/, field: 'months', size: 12n },
  { name: /^mon(th)?s?$/, field: 'months', size: 1n },
  { name: /^weeks?$/, field: 'days', size: 7n },
  { name: /^days?$/, field: 'days', size: 1n },
  { name: /^hours?$/, field: 'micros', size: HOUR },
  { name: /^min(ute)?s?$/, field: 'micros', size: MINUTE },
  { name: /^sec(ond)?s?$/, field: 'micros', size: SECOND },
];

function absolute(number: bigint): bigint {
  return number < 0n ? -number : number;
}

function toMicros(hours = '0', minutes = '0', seconds = '0'): bigint {
  const [wholeSeconds, fraction] = seconds.replace('-', '').split(/[.,]/) as [string, string?];
  const fractionMicros = BigInt(fractionText(fraction).slice(1));
  const secondsMicros = BigInt(wholeSeconds) * SECOND + fractionMicros;
  const signedSeconds = seconds.startsWith('-') ? -secondsMicros : secondsMicros;
  return BigInt(hours) * HOUR + BigInt(minutes) * MINUTE + signedSeconds;
}

function parseIso(text: string): Interval | undefined {
  const match = ISO_INTERVAL.exec(text);
  if (!match) return undefined;
  const [, sign, years = '0', months = '0', weeks = '0', days = '0', hours, minutes, seconds] = match;
  const factor = sign === '-' ? -1n : 1n;
  return {
    months: factor * (BigInt(years) * 12n + BigInt(months)),
    days: factor * (BigInt(weeks) * 7n + BigInt(days)),
    micros: factor * toMicros(hours, minutes, seconds),
  };
}

function notAnInterval(): ValueError {
  return new ValueError('is not an interval. Write it as "3 04:05:06" or "P3DT4H5M6S"');
}

/** The microseconds in a CLOCK. */
function parseClock(word: string): bigint {
  const match = CLOCK.exec(word) as ClockMatch | null;
  if (!match) throw notAnInterval();
  const [, sign, hours, minutes, seconds] = match;
  // Django reads 04:05 as minutes and seconds, PostgreSQL as hours and minutes.
  if (minutes && !hours) throw new ValueError('could be hours or minutes. Write it as HH:MM:SS');
  const micros = toMicros(hours, minutes, seconds);
  return sign === '-' ? -micros : micros;
}

/** Reads Django's `3 04:05:06` and PostgreSQL's `1 year 3 days 04:05:06`. */
function parseWords(text: string): Interval {
  const interval = { months: 0n, days: 0n, micros: 0n };
  const words = text.toLowerCase().split(/,? +/);
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const nextWord = words[0];
    if (nextWord === undefined) {
      interval.micros += parseClock(word);
      break;
    }
    if (!/^[+-]?\d+$/.test(word)) throw notAnInterval();
    const unit = UNITS.find(({ name }) => name.test(nextWord));
    if (unit) {
      interval[unit.field] += BigInt(word) * unit.size;
      words.shift();
    } else if (words.length === 1) {
      // Django's days have no unit, and stand just before the clock.
      interval.days += BigInt(word);
    } else {
      throw notAnInterval();
    }
  }
  return interval;
}

function parseInterval(text: string): Interval {
  return parseIso(text) ?? parseWords(text);
}

/** The `.ffffff` of a number of microseconds, or nothing for whole seconds. */
function fractionOf(micros: bigint, type?: ColumnType): string {
  const digits = String(absolute(micros) % SECOND).padStart(FRACTION_DIGITS, '0');
  return fractionText(digits, type);
}

function isoText({ months, days, micros }: Interval): string {
  const withinHour = micros % HOUR;
  const sign = withinHour < 0n ? '-' : '';
  const seconds = `${sign}${absolute(withinHour) / SECOND}${fractionOf(withinHour)}`;
  return `P${months}M${days}DT${micros / HOUR}H${seconds}S`;
}

/** `[-D ][-]HH:MM:SS`, without the fraction of a second. */
function clockText(days: bigint, micros: bigint): string {
  const size = absolute(micros);
  const parts = [size / HOUR, (size % HOUR) / MINUTE, (size % MINUTE) / SECOND];
  const clock = parts.map((part) => String(part).padStart(2, '0')).join(':');
  const signedClock = micros < 0n ? `-${clock}` : clock;
  return days === 0n ? signedClock : `${days} ${signedClock}`;
}

/** Whether an interval has nothing smaller than `unit`. */
function isWholeNumberOf(unit: ColumnType['unit'], { months, days, micros }: Interval): boolean {
  switch (unit) {
    case 'year':
      return months % 12n === 0n && days === 0n && micros === 0n;
    case 'month':
      return days === 0n && micros === 0n;
    case 'day':
      return micros === 0n;
    case 'hour':
      return micros % HOUR === 0n;
    case 'minute':
      return micros % MINUTE === 0n;
    default:
      // The column's scale says how much of a second it keeps.
      return true;
  }
}

/** Reads an interval in ISO 8601, or in Django's or PostgreSQL's spelling. */
export function readInterval(text: string, type: ColumnType): string {
  const interval = parseInterval(text);
  if (!isWholeNumberOf(type.unit, interval)) {
    throw new ValueError(`would be cut short: the column keeps whole ${type.unit}s`);
  }
  // This also checks the fraction against the column's scale, which either spelling needs.
  const fraction = fractionOf(interval.micros, type);
  if (interval.months !== 0n) return isoText(interval);
  return clockText(interval.days, interval.micros) + fraction;
}

/** The spelling that PostgreSQL reads the same under every IntervalStyle. */
export function intervalAsIso(value: string): string {
  return isoText(parseInterval(value));
}

/** Reads an interval into microseconds, as Django keeps a duration where the database has no interval type. */
export function readDuration(text: string): string {
  const { months, days, micros } = parseInterval(text);
  if (months !== 0n) throw new ValueError('has months, which are no fixed number of microseconds');
  return String(days * DAY + micros);
}

/** Like `readDuration`, for a column that is not known to hold durations. Only Django's spelling leaves no doubt. */
export function durationAsMicros(text: string): string | undefined {
  return DJANGO_DURATION.test(text) ? readDuration(text) : undefined;
}

/** Writes microseconds as Django's duration, in which only the days are ever negative. */
export function microsAsDuration(text: string): string {
  if (!/^-?\d+$/.test(text)) throw new ValueError('is not a number of microseconds');
  const total = BigInt(text);
  const withinDay = ((total % DAY) + DAY) % DAY;
  const days = (total - withinDay) / DAY;
  return clockText(days, withinDay) + fractionOf(withinDay);
}
