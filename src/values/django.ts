// Django spells PostgreSQL's ranges and hstore as JSON, which the database doesn't read. This converts both ways.
import { ValueError } from '../errors/seed-error.js';
import type { Match } from '../text/match.js';
import { quoteElement } from './array.js';
import type { ColumnType, Raw, RawObject } from './types.js';

/** One bound of a range. The first group has it if it is quoted, and the second if it is not. */
const BOUND = String.raw`(?:"((?:[^"\\]|\\[^]|"")*)"|([^"\\,()[\]]*))`;
/** A range such as `[1,5)`. */
const RANGE = new RegExp(String.raw`^([[(])${BOUND},${BOUND}([\])])$`);

const QUOTED = String.raw`"([^"\\]*(?:\\[^][^"\\]*)*)"`;
/** `"key"=>"value"` or `"key"=>NULL`. */
const HSTORE_PAIR = new RegExp(`${QUOTED}=>(?:${QUOTED}|NULL)`, 'g');
type HstorePair = Match<[key: string, value: string | undefined]>;

/** A character after a backslash, or a doubled quote. */
const ESCAPE = /\\([^])|"(")/g;
/** A timestamp as the database prints it in UTC, or with no zone. */
const PRINTED_TIMESTAMP = /^(\d{4}-\d\d-\d\d) ([\d:.]+)(\+00)?$/;

export function isRange({ name }: ColumnType): boolean {
  return /^(int4|int8|num|ts|tstz|date)range$/.test(name);
}

export function isTimeRange({ name }: ColumnType): boolean {
  return /^ts(tz)?range$/.test(name);
}

function unescaped(text: string): string {
  return text.replace(ESCAPE, '$1$2');
}

/** A bound that is left out means that the range has no end on that side. */
function parseBound(quoted: string | undefined, unquoted: string | undefined): string | null {
  if (quoted !== undefined) return unescaped(quoted);
  return unquoted?.trim() || null;
}

/** Turns a range's literal into Django's object. The result is undefined for any other text. */
export function parseRange(text: string): RawObject | undefined {
  if (text === 'empty') return { empty: true };
  const match = RANGE.exec(text);
  if (!match) return undefined;
  const [, opening, quotedLower, unquotedLower, quotedUpper, unquotedUpper, closing] = match;
  return {
    bounds: `${opening}${closing}`,
    lower: parseBound(quotedLower, unquotedLower),
    upper: parseBound(quotedUpper, unquotedUpper),
  };
}

/** Turns Django's object into a range's literal. */
export function rangeLiteral(range: RawObject, readBound: (bound: Raw) => string): string {
  const { empty, bounds = '[)', lower, upper } = range;
  if (empty) return 'empty';
  if (typeof bounds !== 'string' || bounds.length !== 2) throw new ValueError('needs bounds such as "[)"');
  const boundText = (bound: Raw | undefined): string => (bound == null ? '' : quoteElement(readBound(bound)));
  return `${bounds[0]}${boundText(lower)},${boundText(upper)}${bounds[1]}`;
}

export function hstoreLiteral(pairs: RawObject, readValue: (value: Raw) => string): string {
  const entries = Object.entries(pairs).map(([key, value]) => {
    const valueText = value === null ? 'NULL' : quoteElement(readValue(value));
    return `${quoteElement(key)}=>${valueText}`;
  });
  return entries.join(', ');
}

function hstoreAsJson(literal: string): string {
  const pairs = [...literal.matchAll(HSTORE_PAIR)] as HstorePair[];
  const entries = pairs.map(([, key, value]) => [unescaped(key), value === undefined ? null : unescaped(value)]);
  return JSON.stringify(Object.fromEntries(entries));
}

function rangeAsJson(literal: string, type: ColumnType): string {
  const range = parseRange(literal);
  if (!range) return literal;
  if (isTimeRange(type)) {
    for (const side of ['lower', 'upper']) {
      const bound = range[side];
      if (typeof bound === 'string') range[side] = bound.replace(PRINTED_TIMESTAMP, '$1T$2Z');
    }
  }
  return JSON.stringify(range);
}

/** The function that turns the database's text into Django's, for a type that Django has its own spelling of. */
export function djangoWriter(type: ColumnType): ((value: string) => string) | undefined {
  if (type.kind !== 'opaque') return undefined;
  if (type.name === 'hstore') return hstoreAsJson;
  if (isRange(type)) return (value) => rangeAsJson(value, type);
  return undefined;
}
