// Converts between our spelling of a value (see `Value`) and what the server reads and prints.
import { geometryAsWkb, geometryFromWkb } from '../../values/geometry/index.js';
import { floatText } from '../../values/numbers.js';
import { withFullFraction } from '../../values/temporal.js';
import { memberIndex, type ColumnType, type Kind, type Value } from '../../values/types.js';
import { vectorAsBytes, vectorFromBytes } from '../../values/vector.js';
import type { OnMisfit } from '../reader.js';
import type { Column, Row } from '../schema.js';
import { quote, type Cell } from './driver.js';

type ToSql = (value: string) => string;
type Decode = (cell: Exclude<Cell, null>) => string;

const NEEDS_ESCAPE = /['\\\0]/;
const EVERY_ESCAPE = new RegExp(NEEDS_ESCAPE, 'g');
const ESCAPES: Record<string, string> = { "'": "''", '\\': '\\\\', '\0': '\\0' };
const PLAIN_NUMBER = /^-?\d+(\.\d+)?$/;
/** A stored geometry is its SRID in this many bytes, and then its WKB. */
const SRID_BYTES = 4;

/** Text as a literal, for a connection that is known to be UTF-8 and to honour backslashes. */
export function escapedString(text: string): string {
  const escaped = NEEDS_ESCAPE.test(text) ? text.replace(EVERY_ESCAPE, (char) => ESCAPES[char] ?? char) : text;
  return `'${escaped}'`;
}

/** A geometry travels in its stored form, which spares us the servers' differing ideas of axis order. */
function geometryAsStored(value: string): Buffer {
  const { srid, wkb } = geometryAsWkb(value);
  const prefix = Buffer.alloc(SRID_BYTES);
  prefix.writeUInt32LE(srid);
  return Buffer.concat([prefix, wkb]);
}

function geometryFromStored(stored: Buffer): string {
  return geometryFromWkb(stored.subarray(SRID_BYTES), stored.readUInt32LE(0));
}

const BYTE_ENCODERS: Partial<Record<Kind, (value: string) => Buffer>> = {
  binary: (value) => Buffer.from(value, 'base64'),
  geometry: geometryAsStored,
  vector: vectorAsBytes,
};

/** The bytes of a value, if its type is one that the server takes as bytes. */
export const bytesOf = (value: string, { kind }: ColumnType): Buffer | undefined => BYTE_ENCODERS[kind]?.(value);

function nonNullWriter(type: ColumnType, quoteString: ToSql): ToSql {
  const toBytes = BYTE_ENCODERS[type.kind];
  if (toBytes) return (value) => `X'${toBytes(value).toString('hex')}'`;
  switch (type.kind) {
    case 'integer':
    case 'boolean':
    case 'decimal':
      // A quoted number may be compared as a double.
      return (value) => (PLAIN_NUMBER.test(value) ? value : quoteString(value));
    case 'float':
      // An exponent makes the literal a double, which equals a stored FLOAT only if it is rounded in the same way.
      if (type.single && type.scale === undefined) return (value) => Math.fround(Number(value)).toExponential();
      return (value) => Number(value).toExponential();
    case 'bit':
      return (value) => String(BigInt(`0b${value}`));
    default:
      return quoteString;
  }
}

/** Chooses, once for a column, how its values are written in SQL. */
export function literalWriter(type: ColumnType, quoteString: ToSql): (value: Value | undefined) => string {
  const write = nonNullWriter(type, quoteString);
  return (value) => (value == null ? 'NULL' : write(value));
}

/** An expression that gives a column in a form which the driver hands over untouched: as text or as bytes. */
export function expressionFor(column: string, type: ColumnType): string {
  switch (type.kind) {
    case 'text':
    case 'enum':
    case 'set':
    case 'binary':
      return column;
    case 'geometry':
    case 'vector':
      return `cast(${column} as binary)`;
    case 'bit':
      return `bin(${column} + 0)`;
    case 'float': {
      // A FLOAT prints only six digits unless it is widened first. MySQL cuts the text of a sum to 22 characters, as it
      // does that of a cast with no length. That is enough for a FLOAT, and not for a DOUBLE.
      const double = type.single ? `${column} + 0e0` : column;
      return `cast(${double} as char(64))`;
    }
    case 'integer':
    case 'decimal': {
      const hasLeadingZeros = /zerofill|^year/.test(type.name);
      return hasLeadingZeros ? `cast(${column} + 0 as char)` : `cast(${column} as char)`;
    }
    default:
      return `cast(${column} as char)`;
  }
}

/**
 * A column of the table `t` as an entry of a select list. The driver refuses a result whose column has a name such as
 * `__proto__`, so the entry is named for its position.
 */
export function selectListEntry({ name, type }: Column, position = 0): string {
  const expression = expressionFor(`t.${quote(name)}`, type);
  return `${expression} as c${position}`;
}

function decoder(type: ColumnType): Decode {
  switch (type.kind) {
    case 'binary':
      return (cell) => (cell as Buffer).toString('base64');
    case 'geometry':
      return (cell) => geometryFromStored(cell as Buffer);
    case 'vector':
      return (cell) => vectorFromBytes(cell as Buffer);
    case 'bit':
      return (cell) => String(cell).padStart(type.length ?? 0, '0');
    case 'float':
      return (cell) => floatText(String(cell), type);
    case 'timestamp':
    case 'time':
      return (cell) => withFullFraction(String(cell));
    default:
      return String;
  }
}

/** Whether text that starts with `YYYY-MM-DD` names a day such as 30 February. */
function isBeyondMonthEnd(value: string, { specials }: ColumnType): boolean {
  const day = Number(value.slice(8, 10));
  if (day <= 28 || specials?.test(value)) return false;
  const year = Number(value.slice(0, 4));
  const month = Number(value.slice(5, 7));
  // Date counts months from 0, so this is the day before the next month's first.
  const lastDay = new Date(Date.UTC(year, month, 0)).getUTCDate();
  return day > lastDay;
}

/** Tests for the values that the server stores only outside strict mode. */
const MISFIT_TESTS: Partial<Record<Kind, (value: string, type: ColumnType) => boolean>> = {
  enum: (value, type) => memberIndex(value, type) === -1,
  date: isBeyondMonthEnd,
  timestamp: isBeyondMonthEnd,
};

function columnDecoder(column: Column, onMisfit: OnMisfit | undefined): Decode {
  const decode = decoder(column.type);
  const isMisfit = MISFIT_TESTS[column.type.kind];
  if (!onMisfit || !isMisfit) return decode;
  return (cell) => {
    const value = decode(cell);
    if (isMisfit(value, column.type)) onMisfit(column, value);
    return value;
  };
}

/** A function that reads one row of a result whose select list was made with `selectListEntry`. */
export function rowDecoder(columns: Column[], onMisfit?: OnMisfit): (cells: Cell[]) => Row {
  const decoders = columns.map((column) => columnDecoder(column, onMisfit));
  return (cells) => decoders.map((decode, i) => (cells[i] == null ? null : decode(cells[i])));
}
