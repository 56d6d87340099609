import { hasBounds, mapNested, type Nested } from './array.js';
import { parseJson, sameJson, stringifyJson } from './json.js';
import type { ColumnType, Value } from './types.js';

const WHOLE_NUMBER = /^-?\d+$/;

/** An array of JSON values as one JSON document. Each element is wrapped, to keep JSON's null apart from SQL's. */
function jsonArrayAsDocument(value: string): string {
  const elements = JSON.parse(value) as Nested<string>;
  return stringifyJson(mapNested(elements, (source) => ({ element: parseJson(source) })));
}

/** Whether two values of a column are the same. Only JSON has more than one spelling of a value. */
export function sameValue(left: Value | undefined, right: Value | undefined, type: ColumnType): boolean {
  if (left === right) return true;
  if (left == null || right == null) return false;
  if (type.kind === 'json') return sameJson(left, right);
  if (type.element?.kind !== 'json' || hasBounds(left) || hasBounds(right)) return false;
  return sameJson(jsonArrayAsDocument(left), jsonArrayAsDocument(right));
}

/** An order that is the same on every database: NULL first, integers by size, and the rest by code unit. */
export function compareValues(left: Value | undefined, right: Value | undefined, { kind }: ColumnType): number {
  if (left == null) return right == null ? 0 : -1;
  if (right == null) return 1;
  if (left === right) return 0;
  // Digits of one length are in the same order as text and as numbers, and most neighbours in a sort are such.
  const sortsAsText = left.length === right.length && !left.startsWith('-');
  const areIntegers = kind === 'integer' && !sortsAsText && WHOLE_NUMBER.test(left) && WHOLE_NUMBER.test(right);
  const isLess = areIntegers ? BigInt(left) < BigInt(right) : left < right;
  return isLess ? -1 : 1;
}
