// What a fixture may give for a field. The kinds are coarse, so that one knex migration has one shape on every database.
import type { ColumnType, Kind } from '../values/types.js';

/** `scalar` is text or a number, and `instant` is a date or a timestamp. */
export type SimpleKind = 'any' | 'null' | 'text' | 'scalar' | 'integer' | 'number' | 'boolean' | 'instant' | 'binary';

export type Shape =
  | { kind: SimpleKind }
  /** A `set` is text with commas between its values. */
  | { kind: 'enum' | 'set'; values: string[] }
  | { kind: 'list'; item: Shape }
  | { kind: 'tuple'; items: Shape[] }
  | { kind: 'union'; options: Shape[] };

export const ANY: Shape = { kind: 'any' };
export const NULL: Shape = { kind: 'null' };
const TEXT: Shape = { kind: 'text' };

/** knex makes a decimal a float on SQLite, and a UUID text on SQLite and MySQL. */
const SIMPLE_KINDS: Record<Exclude<Kind, 'enum' | 'set' | 'array' | 'vector'>, SimpleKind> = {
  text: 'text',
  uuid: 'text',
  time: 'text',
  integer: 'integer',
  decimal: 'number',
  float: 'number',
  boolean: 'boolean',
  date: 'instant',
  timestamp: 'instant',
  binary: 'binary',
  interval: 'scalar',
  bit: 'scalar',
  geometry: 'scalar',
  dynamic: 'scalar',
  json: 'any',
  opaque: 'any',
};

/** Any of these shapes, each named once. */
export function union(...shapes: Shape[]): Shape {
  const flattened = shapes.flatMap((shape) => (shape.kind === 'union' ? shape.options : [shape]));
  if (flattened.some(({ kind }) => kind === 'any')) return ANY;
  const options = [...new Map(flattened.map((shape) => [JSON.stringify(shape), shape])).values()];
  const [first, second] = options;
  return first && !second ? first : { kind: 'union', options };
}

export const listOf = (item: Shape): Shape => ({ kind: 'list', item });

/** The values other than null that a column of this type takes. */
export function shapeOfType({ kind, values = [], hidesEmoji, element }: ColumnType): Shape {
  const member: Shape = hidesEmoji || values.length === 0 ? TEXT : { kind: 'enum', values };
  switch (kind) {
    case 'enum':
      return member;
    case 'set':
      return union(listOf(member), hidesEmoji ? TEXT : { kind, values });
    case 'array':
      // PostgreSQL lets any array have more dimensions than it was declared with.
      return union(listOf(union(element ? shapeOfType(element) : ANY, NULL, listOf(ANY))), TEXT);
    case 'vector':
      return union(listOf({ kind: 'number' }), TEXT);
    default:
      return { kind: SIMPLE_KINDS[kind] };
  }
}
