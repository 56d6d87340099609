import { ValueError } from '../errors/seed-error.js';
import { fractionText } from './temporal.js';
import type { ColumnType } from './types.js';

/** PostgreSQL keeps these three apart, because months and days vary in length. */
interface Interval {
  months: bigint;
  days: bigint;
  micros: bigint;
}

const SECOND = 1_000_000n;
const CLOCK = /^([+-]?)(?:(?:(\d+):)?(\d+):)?(\d+(?:[.,]\d+)?)$/;
const ISO =
  /^([+-]?)P(?=.)(?:(-?\d+)Y)?(?:(-?\d+)M)?(?:(-?\d+)W)?(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?\d+(?:[.,]\d+)?)S)?)?$/;
const UNITS: [RegExp, keyof Interval, bigint][] = [
  [/^years?$/, 'months', 12n],
  [/^mon(th)?s?$/, 'months', 1n],
  [/^weeks?$/, 'days', 7n],
  [/^days?$/, 'days', 1n],
  [/^hours?$/, 'micros', 3600n * SECOND],
  [/^min(ute)?s?$/, 'micros', 60n * SECOND],
  [/^sec(ond)?s?$/, 'micros', SECOND],
];

function microsOf(hours = '0', minutes = '0', seconds = '0'): bigint {
  const [whole = '', digits] = seconds.replace('-', '').split(/[.,]/);
  const micros = BigInt(whole) * SECOND + BigInt(fractionText(digits).slice(1));
  return (BigInt(hours) * 60n + BigInt(minutes)) * 60n * SECOND + (seconds.startsWith('-') ? -micros : micros);
}

/** Reads ISO 8601, Django's `3 04:05:06` and PostgreSQL's `1 year 3 days 04:05:06`. */
function parse(text: string): Interval {
  const iso = ISO.exec(text);
  if (iso) {
    const [, sign, years = 0, months = 0, weeks = 0, days = 0, hours, minutes, seconds] = iso;
    const factor = sign === '-' ? -1n : 1n;
    return {
      months: factor * (BigInt(years) * 12n + BigInt(months)),
      days: factor * (BigInt(weeks) * 7n + BigInt(days)),
      micros: factor * microsOf(hours, minutes, seconds),
    };
  }
  const interval = { months: 0n, days: 0n, micros: 0n };
  const words = text.toLowerCase().split(/,? +/);
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const whole = /^[+-]?\d+$/.test(word);
    const unit = whole ? UNITS.find(([name]) => name.test(words[0] ?? '')) : undefined;
    const clock = CLOCK.exec(word);
    if (unit) {
      interval[unit[1]] += BigInt(word) * unit[2];
      words.shift();
    } else if (whole && words.length === 1) interval.days += BigInt(word);
    else if (clock && words.length === 0) {
      // Django reads 04:05 as minutes and seconds, PostgreSQL as hours and minutes.
      if (clock[3] && !clock[2]) throw new ValueError('could be hours or minutes. Write it as HH:MM:SS');
      interval.micros += (clock[1] === '-' ? -1n : 1n) * microsOf(clock[2], clock[3], clock[4]);
    } else throw new ValueError('is not an interval. Write it as "3 04:05:06" or "P3DT4H5M6S"');
  }
  return interval;
}

function secondsText(micros: bigint, type?: ColumnType): string {
  const size = micros < 0n ? -micros : micros;
  return `${micros < 0n ? '-' : ''}${size / SECOND}${fractionText(String(size % SECOND).padStart(6, '0'), type)}`;
}

function isoText({ months, days, micros }: Interval): string {
  const hour = 3600n * SECOND;
  return `P${months}M${days}DT${micros / hour}H${secondsText(micros % hour)}S`;
}

export function readInterval(text: string, type: ColumnType): string {
  const interval = parse(text);
  const { months, days, micros } = interval;
  const lost = {
    year: months % 12n || days || micros,
    month: days || micros,
    day: micros,
    hour: micros % (3600n * SECOND),
    minute: micros % (60n * SECOND),
    second: 0n,
  };
  if (lost[type.unit ?? 'second']) throw new ValueError(`would be cut short: the column keeps whole ${type.unit}s`);
  const size = micros < 0n ? -micros : micros;
  const seconds = secondsText(size % (60n * SECOND), type).replace(/^\d\b/, '0$&');
  if (months !== 0n) return isoText(interval);
  const [hours, minutes] = [size / (3600n * SECOND), (size / (60n * SECOND)) % 60n].map((n) => `${n}`.padStart(2, '0'));
  return `${days === 0n ? '' : `${days} `}${micros < 0n ? '-' : ''}${hours}:${minutes}:${seconds}`;
}

/** The spelling that PostgreSQL reads the same under every IntervalStyle. */
export const intervalAsIso = (value: string): string => isoText(parse(value));

/** Django keeps a duration as microseconds in a 64-bit column where the database has no interval type. */
export function readDuration(text: string): string {
  const { months, days, micros } = parse(text);
  if (months !== 0n) throw new ValueError('has months, which are no fixed number of microseconds');
  return String(days * 86_400n * SECOND + micros);
}

/** The same for a column that is not known to hold durations, where only Django's own spelling leaves no doubt. */
export function durationAsMicros(text: string): string | undefined {
  return /^(-?\d+ )?-?\d\d+:\d\d:\d\d(\.\d{6})?$/.test(text) ? readDuration(text) : undefined;
}

/** The reverse. As in Django, only the days are ever negative. */
export function microsAsDuration(text: string): string {
  if (!/^-?\d+$/.test(text)) throw new ValueError('is not a number of microseconds');
  const day = 86_400n * SECOND;
  const micros = ((BigInt(text) % day) + day) % day;
  return readInterval(isoText({ months: 0n, days: (BigInt(text) - micros) / day, micros }), {
    kind: 'interval',
    name: 'interval',
  });
}
