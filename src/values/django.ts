// Django spells PostgreSQL's ranges and hstore as JSON, which the database doesn't read.
import { ValueError } from '../errors/seed-error.js';
import { isRawObject, type ColumnType, type Raw, type RawObject } from './types.js';

const BOUND = String.raw`(?:"((?:[^"\\]|\\[^]|"")*)"|([^"\\,()[\]]*))`;
const RANGE = new RegExp(String.raw`^([[(])${BOUND},${BOUND}([\])])$`);
const QUOTED = String.raw`"([^"\\]*(?:\\[^][^"\\]*)*)"`;
const PAIR = new RegExp(`${QUOTED}=>(?:${QUOTED}|NULL)`, 'g');

export const isRange = ({ name }: ColumnType): boolean => /^(int4|int8|num|ts|tstz|date)range$/.test(name);
export const isTimeRange = ({ name }: ColumnType): boolean => /^ts(tz)?range$/.test(name);

const unescaped = (text: string): string => text.replace(/\\([^])|"(")/g, '$1$2');
const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;

/** A range in the database's spelling, as Django's object. Nothing, if it is not one. */
export function parseRange(text: string): RawObject | undefined {
  if (text === 'empty') return { empty: true };
  const parts = RANGE.exec(text);
  if (!parts) return undefined;
  const bound = (at: number): Raw => (parts[at] === undefined ? parts[at + 1]?.trim() || null : unescaped(parts[at]));
  return { bounds: `${parts[1]}${parts[6]}`, lower: bound(2), upper: bound(4) };
}

export function rangeLiteral({ empty, bounds = '[)', lower, upper }: RawObject, read: (bound: Raw) => string): string {
  if (empty) return 'empty';
  if (typeof bounds !== 'string' || bounds.length !== 2) throw new ValueError('needs bounds such as "[)"');
  const [from, to] = [lower, upper].map((bound) => (bound == null ? '' : quoted(read(bound))));
  return `${bounds[0]}${from},${to}${bounds[1]}`;
}

export function hstoreLiteral(pairs: RawObject, read: (item: Raw) => string): string {
  return Object.entries(pairs)
    .map(([key, item]) => `${quoted(key)}=>${item === null ? 'NULL' : quoted(read(item))}`)
    .join(', ');
}

/** For the types that Django has its own spelling of: the function from the database's text to that. */
export function djangoWriter(type: ColumnType): ((value: string) => string) | undefined {
  if (type.kind !== 'opaque') return undefined;
  if (type.name === 'hstore') {
    return (value) => {
      const pairs = [...value.matchAll(PAIR)].map(([, key = '', item]) => [unescaped(key), item && unescaped(item)]);
      return JSON.stringify(Object.fromEntries(pairs.map(([key, item]) => [key, item ?? null])));
    };
  }
  if (!isRange(type)) return undefined;
  return (value) => {
    const range = parseRange(value);
    const spelt = (key: string, bound: unknown): unknown =>
      typeof bound === 'string' && key !== 'bounds' && isTimeRange(type)
        ? bound.replace(/^(\d{4}-\d\d-\d\d) ([\d:.]+)(\+00)?$/, '$1T$2Z')
        : bound;
    return isRawObject(range) ? JSON.stringify(range, spelt) : value;
  };
}
