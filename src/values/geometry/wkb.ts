// Well-known binary, in its ISO form and with PostGIS's extensions.
import { emptyShape, PART_TYPES, SHAPE_TYPES, type Dimensions, type Shape, type ShapeType } from './shape.js';

/** ISO adds a thousand times the place in this list to a type's code. PostGIS sets flags instead. */
const DIMENSIONS: Dimensions[] = ['', 'Z', 'M', 'ZM'];
const HAS_Z = 0x80000000;
const HAS_M = 0x40000000;
const HAS_SRID = 0x20000000;
const LITTLE_ENDIAN = 1;

/** The parts of a line and of a polygon have no header of their own. */
const hasBareParts = (type: ShapeType): boolean => type === 'LINESTRING' || type === 'POLYGON';

class WkbReader {
  srid = 0;
  private at = 0;
  private isLittleEndian = true;

  constructor(private readonly bytes: Buffer) {}

  private integer(): number {
    const number = this.isLittleEndian ? this.bytes.readUInt32LE(this.at) : this.bytes.readUInt32BE(this.at);
    this.at += 4;
    return number;
  }

  private double(): number {
    const number = this.isLittleEndian ? this.bytes.readDoubleLE(this.at) : this.bytes.readDoubleBE(this.at);
    this.at += 8;
    return number;
  }

  tagged(): Shape {
    this.isLittleEndian = this.bytes.readUInt8(this.at++) === LITTLE_ENDIAN;
    const flags = this.integer();
    const code = flags & 0xffff;
    const type = SHAPE_TYPES[(code % 1000) - 1];
    const flagged = (flags & HAS_Z ? 1 : 0) + (flags & HAS_M ? 2 : 0);
    const dimensions = DIMENSIONS[flagged || Math.floor(code / 1000)];
    if (!type || dimensions === undefined) throw new RangeError(`a geometry of type ${code} is not supported`);
    if (flags & HAS_SRID) this.srid = this.integer();
    return this.body(type, dimensions);
  }

  private body(type: ShapeType, dimensions: Dimensions): Shape {
    const shape = emptyShape(type, dimensions);
    if (type === 'POINT') {
      const position = Array.from({ length: 2 + dimensions.length }, () => this.double());
      return position.every(Number.isNaN) ? shape : { ...shape, position };
    }
    const bareType = hasBareParts(type) ? PART_TYPES[type] : undefined;
    for (let count = this.integer(); count > 0; count--) {
      shape.parts.push(bareType ? this.body(bareType, dimensions) : this.tagged());
    }
    return shape;
  }
}

/** Throws a RangeError for bytes that are not WKB. */
export function parseWkb(bytes: Buffer): { srid: number; shape: Shape } {
  const reader = new WkbReader(bytes);
  const shape = reader.tagged();
  return { srid: reader.srid, shape };
}

function integer(number: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(number);
  return bytes;
}

function bodyOf({ type, dimensions, position, parts }: Shape): Buffer {
  if (type !== 'POINT') {
    return Buffer.concat([integer(parts.length), ...parts.map(hasBareParts(type) ? bodyOf : formatWkb)]);
  }
  const bytes = Buffer.alloc((2 + dimensions.length) * 8);
  for (let i = 0; i * 8 < bytes.length; i++) bytes.writeDoubleLE(position[i] ?? NaN, i * 8);
  return bytes;
}

export function formatWkb(shape: Shape): Buffer {
  const code = SHAPE_TYPES.indexOf(shape.type) + 1 + 1000 * DIMENSIONS.indexOf(shape.dimensions);
  return Buffer.concat([Buffer.from([LITTLE_ENDIAN]), integer(code), bodyOf(shape)]);
}
