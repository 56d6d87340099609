import type { ColumnType } from '../../values/types.js';
import { unescaped } from './driver.js';

/** What the catalog says of a column's type. */
export interface TypeEntry {
  /** Such as `varchar`. */
  base: string;
  /** Such as `varchar(20)`. */
  name: string;
  charset: string | null;
  length: number | undefined;
}

const INTEGER_BITS: Record<string, bigint> = { tinyint: 8n, smallint: 16n, mediumint: 24n, int: 32n, bigint: 64n };
const ZERO_DATES = /^(0000-\d\d-\d\d|\d{4}-00-\d\d|\d{4}-\d\d-00)( 00:00:00)?$/;

function membersOf(name: string): string[] {
  return [...name.matchAll(/'((?:[^']|'')*)'/g)].map(([, member = '']) => unescaped(member));
}

export function typeOf({ base, name, charset, length }: TypeEntry, { isMariaDb }: { isMariaDb: boolean }): ColumnType {
  if (base === 'enum' || base === 'set') return { kind: base, name, values: membersOf(name) };
  const [size, scale] =
    /\((\d+)(?:,(\d+))?\)/
      .exec(name)
      ?.slice(1)
      .map((digits?: string) => (digits === undefined ? undefined : +digits)) ?? [];
  const min = name.includes('unsigned') ? 0n : undefined;
  const bits = INTEGER_BITS[base];
  if (name === 'tinyint(1)') return { kind: 'boolean', name, specials: /^-?\d{1,3}$/ };
  if (bits) {
    return {
      kind: 'integer',
      name,
      min: min ?? -(2n ** (bits - 1n)),
      max: 2n ** (min === undefined ? bits - 1n : bits) - 1n,
    };
  }
  // The server would take 20 for 2020.
  if (base === 'year') return { kind: 'integer', name, min: 1901n, max: 2155n, specials: /^0$/ };
  if (base === 'decimal') return { kind: 'decimal', name, precision: size, scale, min };
  if (base === 'float' || base === 'double') {
    return { kind: 'float', name, single: base === 'float', precision: size, scale, min };
  }
  if (base === 'date') return { kind: 'date', name, specials: ZERO_DATES };
  if (base === 'datetime' || base === 'timestamp') {
    return { kind: 'timestamp', name, scale: size ?? 0, specials: ZERO_DATES };
  }
  if (base === 'time') return { kind: 'time', name, scale: size ?? 0, specials: /^-?[0-8]?\d\d:/ };
  if (base === 'bit') return { kind: 'bit', name, length: size, fixed: true };
  if (base === 'json') return { kind: 'json', name, binaryNumbers: true };
  if (base === 'uuid') return { kind: 'uuid', name };
  // MySQL takes a vector that is shorter than its column, and MariaDB doesn't.
  if (base === 'vector') return { kind: 'vector', name, length: size, fixed: isMariaDb };
  if (/binary|blob/.test(base)) return { kind: 'binary', name, length, fixed: base === 'binary' };
  if (/^geom|point|linestring|polygon/.test(base)) return { kind: 'geometry', name };
  if (!/char|text/.test(base)) return { kind: 'opaque', name };
  const forbidden = /^(utf8|utf8mb3|ucs2)$/.test(charset ?? '') ? /[\u{10000}-\u{10ffff}]/u : undefined;
  return { kind: 'text', name, length, fixed: base === 'char', forbidden };
}
