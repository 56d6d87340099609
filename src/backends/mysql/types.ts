// Reads a column's type from the catalog.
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

/** A date whose year, month or day is zero, which the server allows in some SQL modes. */
const ZERO_DATES = /^(0000-\d\d-\d\d|\d{4}-00-\d\d|\d{4}-\d\d-00)( 00:00:00)?$/;
/** A TIME is also a duration, of up to 838 hours either way. */
const DURATIONS = /^-?[0-8]?\d\d:/;
/** A boolean column is a TINYINT, and holds any of that type's numbers. */
const TINY_INTEGERS = /^-?\d{1,3}$/;

/** Character sets that have no character beyond U+FFFF. */
const NARROW_CHARSETS: (string | null)[] = ['utf8', 'utf8mb3', 'ucs2'];
const BEYOND_U_FFFF = /[\u{10000}-\u{10ffff}]/u;

/** The members in a name such as `enum('a','b')`. */
function membersOf(name: string): string[] {
  const literals = name.match(/'(?:[^']|'')*'/g) ?? [];
  return literals.map((literal) => unescaped(literal.slice(1, -1)));
}

/** The numbers in a name such as `decimal(8,2)` or `datetime(6)`. */
function parametersOf(name: string): { size?: number; scale?: number } {
  const [, size, scale] = /\((\d+)(?:,(\d+))?\)/.exec(name) ?? [];
  return {
    size: size === undefined ? undefined : Number(size),
    scale: scale === undefined ? undefined : Number(scale),
  };
}

const isUnsigned = (name: string): boolean => name.includes('unsigned');

function integerType(name: string, bits: bigint): ColumnType {
  if (name === 'tinyint(1)') return { kind: 'boolean', name, specials: TINY_INTEGERS };
  if (isUnsigned(name)) return { kind: 'integer', name, min: 0n, max: 2n ** bits - 1n };
  const limit = 2n ** (bits - 1n);
  return { kind: 'integer', name, min: -limit, max: limit - 1n };
}

/** The types that come in families, such as `tinyblob` to `longblob`, and any that we don't know. */
function familyType({ base, name, charset, length }: TypeEntry): ColumnType {
  if (/binary|blob/.test(base)) return { kind: 'binary', name, length, fixed: base === 'binary' };
  if (/^geom|point|linestring|polygon/.test(base)) return { kind: 'geometry', name };
  if (/char|text/.test(base)) {
    const forbidden = NARROW_CHARSETS.includes(charset) ? BEYOND_U_FFFF : undefined;
    return { kind: 'text', name, length, fixed: base === 'char', forbidden };
  }
  return { kind: 'opaque', name };
}

export function typeOf(entry: TypeEntry, { isMariaDb }: { isMariaDb: boolean }): ColumnType {
  const { base, name } = entry;
  const bits = INTEGER_BITS[base];
  if (bits) return integerType(name, bits);

  const { size, scale } = parametersOf(name);
  const min = isUnsigned(name) ? 0n : undefined;
  switch (base) {
    case 'enum':
    case 'set':
      return { kind: base, name, values: membersOf(name) };
    case 'year':
      // The server would take 20 for 2020.
      return { kind: 'integer', name, min: 1901n, max: 2155n, specials: /^0$/ };
    case 'decimal':
      return { kind: 'decimal', name, precision: size, scale, min };
    case 'float':
    case 'double':
      return { kind: 'float', name, single: base === 'float', precision: size, scale, min };
    case 'date':
      return { kind: 'date', name, specials: ZERO_DATES };
    case 'datetime':
    case 'timestamp':
      return { kind: 'timestamp', name, scale: size ?? 0, specials: ZERO_DATES };
    case 'time':
      return { kind: 'time', name, scale: size ?? 0, specials: DURATIONS };
    case 'bit':
      return { kind: 'bit', name, length: size, fixed: true };
    case 'json':
      return { kind: 'json', name, binaryNumbers: true };
    case 'uuid':
      return { kind: 'uuid', name };
    case 'vector':
      // MySQL takes a vector that is shorter than its column, and MariaDB doesn't.
      return { kind: 'vector', name, length: size, fixed: isMariaDb };
    default:
      return familyType(entry);
  }
}
