// Spells a value for a spreadsheet's cell, the way that the cell or its column has others.
import { ValueError } from '../../../errors/seed-error.js';
import type { Match } from '../../../text/match.js';
import { stringifyJson } from '../../../values/json.js';
import { localeShownBy, type ColumnLocale } from '../../../values/spreadsheet.js';
import { Tag, UnquotedScalar, type Kind, type Raw, type Value } from '../../../values/types.js';
import { spellBoolean } from '../booleans.js';

export interface CellStyle {
  kind: Kind | 'list' | undefined;
  /** How the new cell is meant to be read. */
  locale: ColumnLocale;
  /** The old cell, or else another of its column. It is empty if there is none. */
  sample: string;
  /** The cell must be read rightly whatever the other cells show, and is to show its own decimal mark. */
  isExplicit: boolean;
}

const ISO_DATE = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](.+))?$/;
type IsoDate = Match<[year: string, month: string, day: string, time: string | undefined]>;
const YEAR_LAST_DATE = /^(\d\d?)([/.-] ?)(\d\d?)\2\d{4}\b/;
type YearLastDate = Match<[first: string, mark: string, second: string]>;
const LAST_MONTH = 12;
const LIST_SEPARATOR = /\s*[,;|]\s*/;
/** A key that can stand in a list such as `1, 2`. */
const BARE_KEY = /^[^\s,;|[]([^,;|]*[^\s,;|])?$/;
const STRING_OR_COMMA = /"(?:[^"\\]|\\.)*"|,/g;

const isNumber = (value: Raw): value is number | UnquotedScalar =>
  typeof value === 'number' || value instanceof UnquotedScalar;

function spellNumber(numeral: string, { kind, locale, sample, isExplicit }: CellStyle): string {
  if (kind !== undefined && kind !== 'decimal' && kind !== 'float') return numeral;
  const mark = locale.decimalMark ?? '.';
  const text = numeral.replace('.', mark);
  if (!isExplicit || localeShownBy(text).decimalMark) return text;
  // No thousands separator has one digit after it, or four.
  if (/\.\d+$/.test(numeral)) return `${text}0`;
  return /^-?\d+$/.test(numeral) && localeShownBy(sample).decimalMark ? `${text}${mark}0` : text;
}

function spellDate(text: string, { locale, sample, isExplicit }: CellStyle): string {
  const date = ISO_DATE.exec(text) as IsoDate | null;
  const pattern = YEAR_LAST_DATE.exec(sample) as YearLastDate | null;
  if (!date || !pattern) return text;
  const [, year, month, day, time] = date;
  const [, first, mark, second] = pattern;
  const order = locale.dateOrder ?? (mark.startsWith('.') ? 'day' : undefined);
  if (!order || (isExplicit && Number(day) <= LAST_MONTH)) return text;
  const parts = order === 'day' ? [day, month] : [month, day];
  const isPadded = first.length === 2 && second.length === 2;
  const spelt = [...(isPadded ? parts : parts.map(Number)), year].join(mark);
  return time === undefined ? spelt : `${spelt} ${time}`;
}

function spellList(list: Raw[], { kind, sample }: CellStyle): Value {
  const keys = list.map((item) => (typeof item === 'string' || isNumber(item) ? String(item) : ''));
  const followsBareList = kind === 'list' && sample !== '' && !sample.startsWith('[');
  if (followsBareList && keys.every((key) => BARE_KEY.test(key))) {
    return keys.join(LIST_SEPARATOR.exec(sample)?.[0] ?? ', ') || null;
  }
  const json = stringifyJson(list);
  const isSpaced = /[\]"\d], /.test(sample);
  return isSpaced ? json.replace(STRING_OR_COMMA, (token) => (token === ',' ? ', ' : token)) : json;
}

/** The text of a cell, or null for an empty one. It throws a ValueError for what a cell cannot hold. */
export function spellCell(value: Raw, style: CellStyle): Value {
  const { kind, sample } = style;
  if (value === null) return null;
  if (typeof value === 'string') return kind === 'date' || kind === 'timestamp' ? spellDate(value, style) : value;
  if (value instanceof Tag || value instanceof Uint8Array) throw new ValueError('is not text, which a cell must be');
  if (kind === 'json') return stringifyJson(value);
  if (typeof value === 'boolean') return spellBoolean(value, sample);
  if (isNumber(value)) return spellNumber(typeof value === 'number' ? String(value) : value.json, style);
  return Array.isArray(value) ? spellList(value, style) : stringifyJson(value);
}
