// Well-known text. Its spelling here is stored in dumps and in the ledger, so it must not change.
import { NUMBER } from '../numbers.js';
import {
  coordinateCount,
  emptyShape,
  PART_TYPES,
  SHAPE_TYPES,
  type Dimensions,
  type Shape,
  type ShapeType,
} from './shape.js';

/** A bracket, a comma, or a word or number. */
const TOKEN = /[(),]|[^\s(),;]+/g;
/** The dimensions at the end of a type's name, as in `POINTZ`. */
const DIMENSIONS_SUFFIX = /(ZM|Z|M)$/;

class WktReader {
  private readonly tokens: string[];
  private at = 0;

  constructor(text: string) {
    this.tokens = text.toUpperCase().match(TOKEN) ?? [];
  }

  readAll(): Shape {
    const shape = this.readShape();
    if (this.at < this.tokens.length) throw new SyntaxError('expected the end');
    return shape;
  }

  /** Reads a type's name, its dimensions and its body. */
  private readShape(): Shape {
    const word = this.peek();
    const name = word?.replace(DIMENSIONS_SUFFIX, '');
    const type = SHAPE_TYPES.find((known) => known === name);
    if (!word || !type) throw new SyntaxError('expected a type');
    this.at++;
    const suffix = word.slice(type.length) as Dimensions;
    return this.readBody(type, suffix || this.readDimensions());
  }

  /** Reads dimensions that stand as a word of their own, as in `POINT Z`. */
  private readDimensions(): Dimensions {
    if (this.take('ZM')) return 'ZM';
    if (this.take('Z')) return 'Z';
    if (this.take('M')) return 'M';
    return '';
  }

  private readBody(type: ShapeType, dimensions: Dimensions): Shape {
    if (this.take('EMPTY')) return emptyShape(type, dimensions);
    this.expect('(');
    const shape = type === 'POINT' ? this.readPosition(dimensions) : this.readParts(type, dimensions);
    this.expect(')');
    return shape;
  }

  private readParts(type: ShapeType, dimensions: Dimensions): Shape {
    const shape = emptyShape(type, dimensions);
    do {
      shape.parts.push(this.readPart(shape));
    } while (this.take(','));
    return shape;
  }

  private readPart({ type, dimensions }: Shape): Shape {
    const partType = PART_TYPES[type];
    if (!partType) return this.readShape();
    const next = this.peek();
    if (type === 'LINESTRING' && next === 'EMPTY') throw new SyntaxError('expected a number');
    const isPointWithoutBrackets = partType === 'POINT' && next !== undefined && NUMBER.test(next);
    return isPointWithoutBrackets ? this.readPosition(dimensions) : this.readBody(partType, dimensions);
  }

  private readPosition(dimensions: Dimensions): Shape {
    const count = coordinateCount(dimensions);
    const numerals = this.tokens.slice(this.at, this.at + count);
    this.at += count;
    const position = numerals.map(Number);
    if (!numerals.every((numeral) => NUMBER.test(numeral)) || !position.every(Number.isFinite)) {
      throw new SyntaxError('expected a number');
    }
    return { type: 'POINT', dimensions, position, parts: [] };
  }

  private peek(): string | undefined {
    return this.tokens[this.at];
  }

  /** Moves past `token` if it comes next. */
  private take(token: string): boolean {
    if (this.peek() !== token) return false;
    this.at++;
    return true;
  }

  private expect(token: string): void {
    if (!this.take(token)) throw new SyntaxError(`expected ${token}`);
  }
}

/** Throws a SyntaxError for text that is not WKT. */
export function parseWkt(text: string): Shape {
  return new WktReader(text).readAll();
}

/** A part whose type follows from its parent's. A point is written there without brackets. */
function formatUnnamedPart(part: Shape): string {
  return part.position.length > 0 ? part.position.join(' ') : formatBody(part);
}

function formatBody({ type, position, parts }: Shape): string {
  if (position.length === 0 && parts.length === 0) return 'EMPTY';
  if (type === 'POINT') return `(${position.join(' ')})`;
  const formatPart = type === 'GEOMETRYCOLLECTION' ? formatWkt : formatUnnamedPart;
  return `(${parts.map(formatPart).join(',')})`;
}

export function formatWkt(shape: Shape): string {
  const body = formatBody(shape);
  if (shape.dimensions) return `${shape.type} ${shape.dimensions} ${body}`;
  return body === 'EMPTY' ? `${shape.type} EMPTY` : shape.type + body;
}
