import { ValueError } from '../errors/seed-error.js';
import { NUMBER } from './numbers.js';
import type { Kind } from './types.js';

/** How a spreadsheet's column spells what differs between countries. A missing key means that nothing shows it. */
export interface Habits {
  dateOrder?: 'day' | 'month';
  decimalMark?: '.' | ',';
  /** Nothing shows the decimal mark, but the file is of a kind in which 1.250 is usually meant as it stands. */
  usualPoint?: boolean;
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const NUMERIC_DATE = /^(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b(.*)$/;
const GROUPED = {
  '.': /^[+-]?(?:[1-9]\d{0,2}(?:([, '’\u00a0\u202f])\d{3})(?:\1\d{3})*|\d+)(?:\.\d+)?(?:e[+-]?\d+)?$/i,
  ',': /^[+-]?(?:[1-9]\d{0,2}(?:([. '’\u00a0\u202f])\d{3})(?:\1\d{3})*|\d+)(?:,\d+)?(?:e[+-]?\d+)?$/i,
};

/** What one cell gives away about its author's habits. */
export function habitsShownBy(cell: string): Habits {
  const [, first, , second] = NUMERIC_DATE.exec(cell) ?? [];
  if (first && second) return +first > 12 ? { dateOrder: 'day' } : +second > 12 ? { dateOrder: 'month' } : {};
  const [point, comma] = [GROUPED['.'].test(cell), GROUPED[','].test(cell)];
  return point === comma ? {} : { decimalMark: point ? '.' : ',' };
}

function plainDigits(cell: string, kind: Kind, { decimalMark, usualPoint }: Habits): string {
  if (/^-?\d+$/.test(cell)) return cell;
  const text = cell.replace(/^\u2212/, '-').replace(/^\((.*)\)$/, '-$1');
  const readings = (['.', ','] as const)
    .filter((mark) => GROUPED[mark].test(text))
    .map((mark) => ({
      mark,
      plain: text.replace(mark === '.' ? /[^\d.e+-]/gi : /[^\d,e+-]/gi, '').replace(',', '.'),
    }));
  const [first, second] = readings;
  if (!first) return NUMBER.test(text) ? text : cell;
  if (!second || first.plain === second.plain) return first.plain;
  if (decimalMark) return decimalMark === first.mark ? first.plain : second.plain;
  // That is no reason to take 1.000 for a whole one, or 1,250 in a column of fractions for a thousand and more.
  if (usualPoint && text.includes(kind === 'integer' ? ',' : '.')) return first.plain;
  throw new ValueError(
    `is ambiguous: it could be ${first.plain} or ${second.plain}, and no other cell shows which mark is the decimal one. ` +
      'Write it without a thousands separator, or with a fourth decimal place',
  );
}

function monthNumber(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

function dayAndMonth(first: string, mark: string, second: string, { dateOrder }: Habits): [string, string] {
  if (+first > 12 || +first === +second) return [first, second];
  if (+second > 12) return [second, first];
  // No country that writes dates with dots puts the month first.
  const order = dateOrder ?? (mark === '.' ? 'day' : undefined);
  if (order) return order === 'day' ? [first, second] : [second, first];
  throw new ValueError('is ambiguous: the day or the month could come first. Write it as YYYY-MM-DD');
}

function clock(text: string): string {
  const [, hour, rest = '', half] = /^(0?[1-9]|1[0-2])((?::\d\d){0,2}(?:\.\d+)?) ?([ap])\.?m\.?$/i.exec(text) ?? [];
  return hour ? `${(+hour % 12) + (half?.toLowerCase() === 'p' ? 12 : 0)}${rest || ':00'}` : text;
}

function isoDate(cell: string, habits: Habits): string {
  const text = cell.replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i, '');
  const assemble = (year = '', month: string | number = '', day = '', time = ''): string => {
    if (year.length < 4) throw new ValueError('is ambiguous: its year has two digits. Write it as YYYY-MM-DD');
    return `${year}-${month}-${day} ${clock(time.replace(/^[T, ]+/, ''))}`.trim();
  };
  let parts = /^(\d{4})([/.-])(\d\d?)\2(\d\d?)(?!\d)(.*)$/.exec(text) ?? /^(\d{4})()(\d\d)(\d\d)$/.exec(text);
  if (parts) return assemble(parts[1], parts[3], parts[4], parts[5]);
  if ((parts = NUMERIC_DATE.exec(text))) {
    const [, first = '', mark = '', second = '', year = '', time] = parts;
    const [day, month] = year.length < 4 ? [] : dayAndMonth(first, mark, second, habits);
    return assemble(year, month, day, time);
  }
  const named =
    /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[ -](?<month>[a-z]{3,9})\.?,?[ -](?<year>\d{4}|\d\d)\b(?<time>.*)$/i.exec(text) ??
    /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})\b(?<time>.*)$/i.exec(text);
  const { year, month = '?', day, time } = named?.groups ?? {};
  return monthNumber(month) ? assemble(year, monthNumber(month), day, time) : cell;
}

/** Respells a spreadsheet's cell the way a fixture would have it. What it doesn't recognise, it leaves. */
export function fromSpreadsheet(cell: string, kind: Kind, habits: Habits): string {
  switch (kind) {
    case 'integer':
    case 'decimal':
    case 'float':
      return plainDigits(cell.trim(), kind, habits);
    case 'date':
    case 'timestamp':
      return isoDate(cell.trim(), habits);
    case 'time':
      return clock(cell.trim());
    case 'boolean':
      return /^(x|✓|wahr|vrai|verdadero|ja|oui|sí)$/i.test(cell.trim())
        ? 'true'
        : cell.trim().replace(/^(falsch|faux|falso|nein|non)$/i, 'false');
    default:
      return cell;
  }
}
