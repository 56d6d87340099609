// Well-known binary, in its ISO form and with PostGIS's extensions. A shape is a header (byte order and type) and a body.
import {
  coordinateCount,
  emptyShape,
  PART_TYPES,
  SHAPE_TYPES,
  type Dimensions,
  type Geometry,
  type Shape,
  type ShapeType,
} from './shape.js';

/** ISO adds the index in this list, times DIMENSIONS_STEP, to a type's code. */
const DIMENSIONS: Dimensions[] = ['', 'Z', 'M', 'ZM'];
const DIMENSIONS_STEP = 1000;
// PostGIS sets these flags above the code instead.
const HAS_Z = 0x80000000;
const HAS_M = 0x40000000;
const HAS_SRID = 0x20000000;
const CODE_MASK = 0xffff;

const LITTLE_ENDIAN = 1;
const INTEGER_BYTES = 4;
const DOUBLE_BYTES = 8;

/** The parts of a line and of a polygon have no header of their own. */
function hasHeaderlessParts(type: ShapeType): boolean {
  return type === 'LINESTRING' || type === 'POLYGON';
}

function dimensionsOf(typeWord: number): Dimensions | undefined {
  const hasZ = (typeWord & HAS_Z) !== 0;
  const hasM = (typeWord & HAS_M) !== 0;
  if (hasZ) return hasM ? 'ZM' : 'Z';
  if (hasM) return 'M';
  return DIMENSIONS[Math.floor((typeWord & CODE_MASK) / DIMENSIONS_STEP)];
}

class WkbReader {
  srid = 0;
  private at = 0;
  private isLittleEndian = true;

  constructor(private readonly bytes: Buffer) {}

  /** Reads a header and its body. */
  readShape(): Shape {
    this.isLittleEndian = this.bytes.readUInt8(this.at) === LITTLE_ENDIAN;
    this.at++;
    const typeWord = this.readInteger();
    const code = typeWord & CODE_MASK;
    const type = SHAPE_TYPES[(code % DIMENSIONS_STEP) - 1];
    const dimensions = dimensionsOf(typeWord);
    if (!type || dimensions === undefined) throw new RangeError(`a geometry of type ${code} is not supported`);
    if (typeWord & HAS_SRID) this.srid = this.readInteger();
    return this.readBody(type, dimensions);
  }

  private readBody(type: ShapeType, dimensions: Dimensions): Shape {
    const shape = emptyShape(type, dimensions);
    if (type === 'POINT') {
      const position = Array.from({ length: coordinateCount(dimensions) }, () => this.readDouble());
      // An empty point is written with NaN for every coordinate.
      return position.every(Number.isNaN) ? shape : { ...shape, position };
    }
    const headerlessType = hasHeaderlessParts(type) ? PART_TYPES[type] : undefined;
    const partCount = this.readInteger();
    for (let index = 0; index < partCount; index++) {
      shape.parts.push(headerlessType ? this.readBody(headerlessType, dimensions) : this.readShape());
    }
    return shape;
  }

  private readInteger(): number {
    const number = this.isLittleEndian ? this.bytes.readUInt32LE(this.at) : this.bytes.readUInt32BE(this.at);
    this.at += INTEGER_BYTES;
    return number;
  }

  private readDouble(): number {
    const number = this.isLittleEndian ? this.bytes.readDoubleLE(this.at) : this.bytes.readDoubleBE(this.at);
    this.at += DOUBLE_BYTES;
    return number;
  }
}

/** Throws a RangeError for bytes that are not WKB. */
export function parseWkb(bytes: Buffer): Geometry {
  const reader = new WkbReader(bytes);
  const shape = reader.readShape();
  return { srid: reader.srid, shape };
}

function formatInteger(number: number): Buffer {
  const bytes = Buffer.alloc(INTEGER_BYTES);
  bytes.writeUInt32LE(number);
  return bytes;
}

function formatPoint({ dimensions, position }: Shape): Buffer {
  const count = coordinateCount(dimensions);
  const bytes = Buffer.alloc(count * DOUBLE_BYTES);
  for (let index = 0; index < count; index++) bytes.writeDoubleLE(position[index] ?? NaN, index * DOUBLE_BYTES);
  return bytes;
}

function formatBody(shape: Shape): Buffer {
  if (shape.type === 'POINT') return formatPoint(shape);
  const formatPart = hasHeaderlessParts(shape.type) ? formatBody : formatWkb;
  return Buffer.concat([formatInteger(shape.parts.length), ...shape.parts.map(formatPart)]);
}

/** Writes the ISO form, little-endian. */
export function formatWkb(shape: Shape): Buffer {
  const typeCode = SHAPE_TYPES.indexOf(shape.type) + 1;
  const code = typeCode + DIMENSIONS_STEP * DIMENSIONS.indexOf(shape.dimensions);
  return Buffer.concat([Buffer.from([LITTLE_ENDIAN]), formatInteger(code), formatBody(shape)]);
}
