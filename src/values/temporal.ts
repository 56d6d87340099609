import { ValueError } from '../errors/seed-error.js';
import { withoutTrailingZeros } from './numbers.js';
import type { ColumnType } from './types.js';

const DAY = 86_400_000;
const TIMESTAMP =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:(?:T| +)(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)? *(Z|UTC|GMT|[+-]\d\d?(?::?\d\d){0,2})?)?$/i;
/** Days that are in every year's calendar, spelt our way. Most values are, and need no more than this test. */
const PLAIN_DAY = String.raw`[1-9]\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30))`;
const PLAIN_DATE = new RegExp(`^${PLAIN_DAY}$`);
const PLAIN_TIMESTAMP = new RegExp(String.raw`^${PLAIN_DAY} (?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d$`);
const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

const two = (digits = '0'): string => (digits.length < 2 ? `0${digits}` : digits);

/** `.ffffff`, or nothing for a whole second. */
export function fractionText(digits: string | undefined, type?: ColumnType): string {
  const kept = digits ? withoutTrailingZeros(digits) : '';
  const scale = type?.scale ?? 6;
  if (kept.length > scale) {
    const keeps = scale === 0 ? 'whole seconds' : `${scale} decimal places of a second`;
    throw new ValueError(`would be cut short: ${type?.name ?? 'the column'} keeps ${keeps}`);
  }
  return kept ? `.${kept.padEnd(6, '0')}` : '';
}

function dateText(year = '', month = '', day = ''): string {
  const leap = +year % 4 === 0 && (+year % 100 !== 0 || +year % 400 === 0);
  const days = +month === 2 && leap ? 29 : (MONTH_DAYS[+month - 1] ?? 0);
  if (+year < 1 || +day < 1 || +day > days) throw new ValueError('is not a day in the calendar');
  return `${year}-${two(month)}-${two(day)}`;
}

export function readDate(text: string): string {
  if (PLAIN_DATE.test(text)) return text;
  const parts = TIMESTAMP.exec(text);
  if (!parts) throw new ValueError('is not a date. Write it as YYYY-MM-DD');
  if (parts[4] !== undefined && /[1-9]/.test(parts.slice(4, 8).join(''))) {
    throw new ValueError('has a time of day, which a date column would drop');
  }
  return dateText(parts[1], parts[2], parts[3]);
}

export function readTime(text: string, type: ColumnType): string {
  const [, sign = '', hour, minute = '', second = '0', digits] =
    /^(-?)(\d{1,3}):(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)?$/.exec(text) ?? [];
  if (hour === undefined || +minute > 59 || +second > 59) throw new ValueError('is not a time. Write it as HH:MM:SS');
  const time = `${sign}${two(String(+hour))}:${two(minute)}:${two(second)}${fractionText(digits, type)}`;
  if ((sign || +hour > 23) && !type.specials?.test(time)) throw new ValueError('is not a time of day');
  return time;
}

function offsetOf(zone: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /^([+-])(\d\d?)(?::?(\d\d))?(?::?(\d\d))?$/.exec(zone) ?? [];
  if (+hours > 23 || +minutes > 59) throw new ValueError('has an impossible offset');
  return (sign === '-' ? -1000 : 1000) * (+hours * 3600 + +minutes * 60 + +seconds);
}

/** In place of a zone: times are stored as they are written, and dumped as they are stored. */
export const NO_ZONE = 'none';

/** A named time zone, which turns its wall-clock times into UTC. */
export class TimeZone {
  private readonly format: Intl.DateTimeFormat | undefined;
  private readonly offsetsByDay = new Map<number, number>();

  readonly name: string;

  /** Throws a RangeError for an unknown name. */
  constructor(name: string) {
    this.name = name === NO_ZONE ? 'UTC' : name;
    if (this.name !== 'UTC') {
      this.format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    }
  }

  private offsetAt(instant: number): number {
    return offsetOf(/GMT(.*)$/.exec(this.format?.format(instant) ?? '')?.[1] ?? '');
  }

  private offsetOn(day: number): number {
    const offset = this.offsetsByDay.get(day) ?? this.offsetAt(day * DAY);
    this.offsetsByDay.set(day, offset);
    return offset;
  }

  /** The offset in force when the zone's clocks show `wall`. */
  offsetFor(wall: number): number {
    const day = Math.floor(wall / DAY);
    const [before, after] = [this.offsetOn(day - 1), this.offsetOn(day + 2)];
    if (before === after) return before;
    const [offset, other] = [before, after].filter((candidate) => this.offsetAt(wall - candidate) === candidate);
    if (offset !== undefined && other === undefined) return offset;
    const problem = offset === undefined ? 'does not exist' : 'happens twice';
    throw new ValueError(`${problem} in ${this.name}, because the clocks change. Give it an offset`);
  }
}

export const UTC = new TimeZone('UTC');

export function readTimestamp(text: string, type: ColumnType, timeZone: TimeZone): string {
  if (timeZone.name === 'UTC' && PLAIN_TIMESTAMP.test(text)) return text;
  const parts = TIMESTAMP.exec(text);
  if (!parts) throw new ValueError('is not a timestamp. Write it as YYYY-MM-DD HH:MM:SS');
  const [, year, month, day, hour = '0', minute = '0', second = '0', digits, zone] = parts;
  if (+hour > 23 || +minute > 59 || +second > 59) throw new ValueError('has an impossible time of day');
  const [date, time] = [dateText(year, month, day), `${two(hour)}:${two(minute)}:${two(second)}`];
  const fraction = fractionText(digits, type);
  if (zone === 'Z' || (zone === undefined && timeZone.name === 'UTC')) return `${date} ${time}${fraction}`;

  // Offsets are whole seconds, so the fraction stays out of the arithmetic.
  const wall = Date.parse(`${date}T${time}Z`);
  const iso = new Date(wall - (zone === undefined ? timeZone.offsetFor(wall) : offsetOf(zone))).toISOString();
  if (!/^\d{4}/.test(iso) || iso.startsWith('0000')) throw new ValueError('is outside the years 1 to 9999 in UTC');
  return `${iso.slice(0, 10)} ${iso.slice(11, 19)}${fraction}`;
}

/** Pads the fraction of a time or timestamp that the database printed, or drops it if it is zero. */
export function withFullFraction(text: string): string {
  const point = text.indexOf('.');
  return point === -1 ? text : text.slice(0, point) + fractionText(text.slice(point + 1));
}
