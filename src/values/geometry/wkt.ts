// Well-known text. Its spelling here is stored in dumps and in the ledger, so it must not change.
import { NUMBER } from '../numbers.js';
import { emptyShape, PART_TYPES, SHAPE_TYPES, type Dimensions, type Shape, type ShapeType } from './shape.js';

class WktReader {
  private readonly tokens: string[];
  private at = 0;

  constructor(text: string) {
    this.tokens = text.toUpperCase().match(/[(),]|[^\s(),;]+/g) ?? [];
  }

  private take(token: string): boolean {
    if (this.tokens[this.at] !== token) return false;
    this.at++;
    return true;
  }

  private expect(token: string): void {
    if (!this.take(token)) throw new SyntaxError(`expected ${token}`);
  }

  whole(): Shape {
    const shape = this.tagged();
    if (this.at < this.tokens.length) throw new SyntaxError('expected the end');
    return shape;
  }

  private tagged(): Shape {
    const [, name, joined] = /^(.*?)(ZM|Z|M)?$/.exec(this.tokens[this.at++] ?? '') ?? [];
    const type = SHAPE_TYPES.find((known) => known === name);
    if (!type) throw new SyntaxError('expected a type');
    const dimensions = (joined as Dimensions | undefined) ?? (['ZM', 'Z', 'M'] as const).find((one) => this.take(one));
    return this.body(type, dimensions ?? '');
  }

  private point(dimensions: Dimensions): Shape {
    const numerals = this.tokens.slice(this.at, this.at + 2 + dimensions.length);
    this.at += 2 + dimensions.length;
    const position = numerals.map(Number);
    if (!numerals.every((numeral) => NUMBER.test(numeral)) || !position.every(Number.isFinite)) {
      throw new SyntaxError('expected a number');
    }
    return { ...emptyShape('POINT', dimensions), position };
  }

  private part({ type, dimensions }: Shape): Shape {
    const partType = PART_TYPES[type];
    if (!partType) return this.tagged();
    const isBare = partType === 'POINT' && NUMBER.test(this.tokens[this.at] ?? '');
    if (type === 'LINESTRING' && this.tokens[this.at] === 'EMPTY') throw new SyntaxError('expected a number');
    return isBare ? this.point(dimensions) : this.body(partType, dimensions);
  }

  private body(type: ShapeType, dimensions: Dimensions): Shape {
    if (this.take('EMPTY')) return emptyShape(type, dimensions);
    this.expect('(');
    const shape = type === 'POINT' ? this.point(dimensions) : emptyShape(type, dimensions);
    if (type !== 'POINT') {
      do shape.parts.push(this.part(shape));
      while (this.take(','));
    }
    this.expect(')');
    return shape;
  }
}

/** Throws a SyntaxError for text that is not WKT. */
export const parseWkt = (text: string): Shape => new WktReader(text).whole();

function bodyOf({ type, position, parts }: Shape): string {
  if (position.length + parts.length === 0) return 'EMPTY';
  if (type === 'POINT') return `(${position.join(' ')})`;
  const partOf = (part: Shape): string => {
    if (type === 'GEOMETRYCOLLECTION') return formatWkt(part);
    return part.position.length > 0 ? part.position.join(' ') : bodyOf(part);
  };
  return `(${parts.map(partOf).join()})`;
}

export function formatWkt(shape: Shape): string {
  const body = bodyOf(shape);
  const gap = shape.dimensions ? ` ${shape.dimensions} ` : body === 'EMPTY' ? ' ' : '';
  return shape.type + gap + body;
}
