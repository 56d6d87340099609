import { arrayLiteral, hasBounds, mapNested, parseArrayLiteral, type Nested } from '../../values/array.js';
import { geometryFromWkb } from '../../values/geometry/index.js';
import { intervalAsIso, readInterval } from '../../values/interval.js';
import { floatText } from '../../values/numbers.js';
import { withFullFraction } from '../../values/temporal.js';
import type { ColumnType } from '../../values/types.js';

export interface TypeEntry {
  oid: string;
  name: string;
  sql: string;
  /** What a domain stands on, and with which modifier. */
  base: string | null;
  modifier: number;
  element: string | null;
  /** It is a domain that is NOT NULL. */
  required: boolean;
  hasDefault: boolean;
  labels: string[] | null;
  /** The decimal places of money, which depend on the locale. */
  scale: number | null;
}

const INFINITE = /^-?infinity$/;
const FAR_DATES = /^-?infinity$|^\d{4,}-\d\d-\d\d( [\d:.]+)? BC$|^\d{5,}-\d\d-\d\d( [\d:.]+)?$/;
/** The bit that each field has in an interval's modifier, smallest field first. */
const INTERVAL_FIELDS = [
  ['second', 12],
  ['minute', 11],
  ['hour', 10],
  ['day', 3],
  ['month', 1],
  ['year', 2],
] as const;

function baseType({ name: key, sql, labels, scale: places }: TypeEntry, modifier: number): ColumnType {
  const sized = (size: number): { name: string; size?: number } =>
    modifier < 0 ? { name: sql } : { name: `${key === 'bpchar' ? 'char' : key}(${size})`, size };
  if (labels) return { kind: 'enum', name: sql, values: labels };
  switch (key) {
    case 'int2':
    case 'int4':
    case 'int8': {
      const limit = 2n ** BigInt(Number(key.slice(3)) * 8 - 1);
      return { kind: 'integer', name: sql, min: -limit, max: limit - 1n };
    }
    case 'numeric': {
      const specials = /^(NaN|-?Infinity)$/;
      if (modifier < 0) return { kind: 'decimal', name: sql, specials };
      // The scale is a signed number of 11 bits.
      const [precision, scale] = [(modifier - 4) >> 16, (((modifier - 4) & 0x7ff) ^ 1024) - 1024];
      return { kind: 'decimal', name: `numeric(${precision},${scale})`, precision, scale, specials };
    }
    case 'float4':
    case 'float8':
      return { kind: 'float', name: sql, single: key === 'float4', specials: /^(NaN|-?Infinity|-0)$/ };
    case 'text':
    case 'citext':
    case 'varchar':
    case 'bpchar': {
      const { name, size } = sized(modifier - 4);
      return { kind: 'text', name, length: size, fixed: key === 'bpchar' && size !== undefined, forbidden: /\0/ };
    }
    case 'bit':
    case 'varbit': {
      const { name, size } = sized(modifier);
      return { kind: 'bit', name, length: size, fixed: key === 'bit' };
    }
    case 'timestamp':
    case 'timestamptz':
    case 'time': {
      const { name, size } = sized(modifier);
      return {
        kind: key === 'time' ? 'time' : 'timestamp',
        name,
        scale: size,
        specials: key === 'time' ? /^24:00:00$/ : FAR_DATES,
      };
    }
    case 'date':
      return { kind: 'date', name: sql, specials: FAR_DATES };
    case 'interval': {
      const unit = INTERVAL_FIELDS.find(([, bit]) => (modifier >> 16) & (1 << bit))?.[0];
      return { kind: 'interval', name: sql, scale: Math.min(6, modifier & 0xffff), unit, specials: INFINITE };
    }
    case 'name':
      return { kind: 'text', name: sql, length: 63, forbidden: /\0/ };
    case 'char':
      return { kind: 'text', name: sql, length: 1, forbidden: /\0|\P{ASCII}/u };
    case 'money':
      return { kind: 'opaque', name: key, scale: places ?? undefined };
    case 'timetz':
      return { kind: 'opaque', name: key, scale: sized(modifier).size ?? 6 };
    case 'bool':
      return { kind: 'boolean', name: sql };
    case 'uuid':
      return { kind: 'uuid', name: sql };
    case 'bytea':
      return { kind: 'binary', name: sql };
    case 'json':
      return { kind: 'json', name: sql };
    case 'jsonb':
      return { kind: 'json', name: sql, forbidden: /(?<!\\)(?:\\\\)*\\u0000/ };
    case 'geometry':
    case 'geography':
      return { kind: 'geometry', name: sql };
    default:
      return { kind: 'opaque', name: key };
  }
}

/** `castTo` has no length and is no domain, because a cast to either would cut text short where an insert refuses it. */
export function typeOf(
  types: Map<string, TypeEntry>,
  oid: string,
  modifier: number,
): { type: ColumnType; castTo: string } {
  const entry = types.get(oid);
  if (!entry) throw new Error(`the catalog has no type ${oid}`);
  if (entry.base) return typeOf(types, entry.base, entry.modifier);
  if (!entry.element) return { type: baseType(entry, modifier), castTo: entry.sql };
  const { type: element } = typeOf(types, entry.element, modifier);
  const type: ColumnType =
    element.kind === 'array'
      ? { kind: 'opaque', name: entry.sql }
      : { kind: 'array', name: `${element.name}[]`, element };
  return { type, castTo: entry.sql };
}

/** Whether the type is a domain that is NOT NULL, or stands on one. */
export function forbidsNull(types: Map<string, TypeEntry>, oid: string | null): boolean {
  const entry = oid === null ? undefined : types.get(oid);
  return entry !== undefined && (entry.required || forbidsNull(types, entry.base));
}

type Convert = (text: string) => string;

/** Nothing, where the server reads our spelling as it is. */
export function encoder(type: ColumnType): Convert | undefined {
  if (type.kind === 'binary') return (value) => `\\x${Buffer.from(value, 'base64').toString('hex')}`;
  if (type.kind === 'interval') return (value) => (INFINITE.test(value) ? value : intervalAsIso(value));
  if (!type.element) return undefined;
  const encode = encoder(type.element) ?? String;
  return (value) => (hasBounds(value) ? value : arrayLiteral(mapNested(JSON.parse(value) as Nested<string>, encode)));
}

/** Reads what the server prints under the settings that a session's transaction makes. */
export function decoder(type: ColumnType): Convert | undefined {
  switch (type.kind) {
    case 'boolean':
      return (text) => (text === 't' ? '1' : '0');
    case 'float':
      return (text) => floatText(text, type);
    case 'text':
      return type.fixed ? (text) => text.replace(/(?<! ) +$/, '') : undefined;
    case 'timestamp':
      return (text) => (text.endsWith('BC') ? text.replace('+00', '') : withFullFraction(text.replace('+00', '')));
    case 'time':
      return withFullFraction;
    case 'interval':
      return (text) => (INFINITE.test(text) ? text : readInterval(text, type));
    case 'binary':
      return (text) => Buffer.from(text.slice(2), 'hex').toString('base64');
    case 'geometry':
      return (text) => geometryFromWkb(Buffer.from(text, 'hex'));
    case 'array': {
      const decode = (type.element && decoder(type.element)) ?? String;
      return (text) => (hasBounds(text) ? text : JSON.stringify(mapNested(parseArrayLiteral(text), decode)));
    }
    default:
      return undefined;
  }
}
