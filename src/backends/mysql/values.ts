import { geometryAsWkb, geometryFromWkb } from '../../values/geometry/index.js';
import { floatText } from '../../values/numbers.js';
import { withFullFraction } from '../../values/temporal.js';
import { placeAmongMembers, type ColumnType, type Kind, type Value } from '../../values/types.js';
import { vectorAsBytes, vectorFromBytes } from '../../values/vector.js';
import type { Column, Row } from '../schema.js';
import type { OnMisfit } from '../session.js';
import { quote, type Cell } from './driver.js';

const ESCAPES: Record<string, string> = { "'": "''", '\\': '\\\\', '\0': '\\0' };

/** Text as a literal, for a connection that is known to be UTF-8 and to honour backslashes. */
export function escapedString(text: string): string {
  return `'${/['\\\0]/.test(text) ? text.replace(/['\\\0]/g, (char) => ESCAPES[char] ?? char) : text}'`;
}

/** A geometry goes in its stored form, which spares us the servers' differing ideas of axis order. */
function storedGeometry(value: string): Buffer {
  const { srid, wkb } = geometryAsWkb(value);
  const prefix = Buffer.alloc(4);
  prefix.writeUInt32LE(srid);
  return Buffer.concat([prefix, wkb]);
}

const AS_BYTES: Partial<Record<Kind, (value: string) => Buffer>> = {
  binary: (value) => Buffer.from(value, 'base64'),
  geometry: storedGeometry,
  vector: vectorAsBytes,
};

/** A value of a type that the server takes as bytes. Any other gives nothing. */
export const bytesOf = (value: string, { kind }: ColumnType): Buffer | undefined => AS_BYTES[kind]?.(value);

/** Chooses, once for a column, how its values are written in SQL. */
export function literalWriter(
  type: ColumnType,
  string: (text: string) => string,
): (value: Value | undefined) => string {
  const write = ((): ((value: string) => string) => {
    const asBytes = AS_BYTES[type.kind];
    if (asBytes) return (value) => `X'${asBytes(value).toString('hex')}'`;
    switch (type.kind) {
      case 'integer':
      case 'boolean':
      case 'decimal':
        // A quoted number may be compared as a double.
        return (value) => (/^-?\d+(\.\d+)?$/.test(value) ? value : string(value));
      case 'float':
        return (value) => (type.single && type.scale === undefined ? Math.fround(+value) : +value).toExponential();
      case 'bit':
        return (value) => String(BigInt(`0b${value}`));
      default:
        return string;
    }
  })();
  return (value) => (value == null ? 'NULL' : write(value));
}

/** A column as the driver will hand it over untouched: as text or as bytes. */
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
    case 'float':
      // A FLOAT prints only six digits unless it is widened first. MySQL cuts the text of a sum to 22 characters, as it
      // does that of a cast with no length. That is enough for a FLOAT, and not for a DOUBLE.
      return `cast(${column}${type.single ? ' + 0e0' : ''} as char(64))`;
    case 'integer':
    case 'decimal':
      return `cast(${column}${/zerofill|^year/.test(type.name) ? ' + 0' : ''} as char)`;
    default:
      return `cast(${column} as char)`;
  }
}

/** The driver refuses a result whose column has a name such as `__proto__`, so each is renamed. */
export const selected = ({ name, type }: Column, place = 0): string =>
  `${expressionFor(`t.${quote(name)}`, type)} as c${place}`;

/** Whether a value is one that the server stores only outside strict mode. */
function isInvalid(value: string, type: ColumnType): boolean {
  const { kind, specials } = type;
  if (kind === 'enum') return placeAmongMembers(value, type) === -1;
  const [day, month] = [+value.slice(8, 10), +value.slice(5, 7)];
  return day > 28 && !specials?.test(value) && new Date(Date.UTC(+value.slice(0, 4), month, 0)).getUTCDate() < day;
}

export function rowDecoder(columns: Column[], onMisfit?: OnMisfit): (cells: Cell[]) => Row {
  const decoders = columns.map((column): ((cell: Exclude<Cell, null>) => string) => {
    const decode = decoder(column.type);
    if (!onMisfit || !['enum', 'date', 'timestamp'].includes(column.type.kind)) return decode;
    return (cell) => {
      const value = decode(cell);
      if (isInvalid(value, column.type)) onMisfit(column, value);
      return value;
    };
  });
  return (cells) => decoders.map((decode, i) => (cells[i] == null ? null : decode(cells[i])));
}

function decoder(type: ColumnType): (cell: Exclude<Cell, null>) => string {
  switch (type.kind) {
    case 'binary':
      return (cell) => (cell as Buffer).toString('base64');
    case 'geometry':
      return (cell) => geometryFromWkb((cell as Buffer).subarray(4), (cell as Buffer).readUInt32LE(0));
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
