import { ValueError } from '../errors/seed-error.js';
import { arrayLiteral, type Nested } from '../values/array.js';
import { isInt64 } from '../values/numbers.js';
import { isRawObject, UnquotedScalar, type ColumnType, type Raw, type Value } from '../values/types.js';
import { valueWriter } from '../values/write.js';

const isContainer = (raw: Raw): boolean => Array.isArray(raw) || isRawObject(raw);

/** A value writer gives an `UnquotedScalar` for a number that a double would change. */
function holdsExactNumber(raw: Raw): boolean {
  if (raw instanceof UnquotedScalar) return true;
  return (Array.isArray(raw) || isRawObject(raw)) && Object.values(raw).some(holdsExactNumber);
}

function exactNumbersAsText(raw: Raw): unknown {
  if (raw instanceof UnquotedScalar) return raw.text;
  return Array.isArray(raw) ? raw.map(exactNumbersAsText) : raw;
}

/**
 * A stored value as `getOrCreate` gives and takes it. A number that a double would change is a string, and so is JSON
 * that holds one or that is not an object or a list: in a JSON column, a string is JSON source.
 */
export function codeValue(value: Value, type: ColumnType): unknown {
  if (value === null) return null;
  let raw: Raw;
  try {
    raw = valueWriter(type)(value);
  } catch (error) {
    // A value that doesn't fit its column's type is passed on as it is stored.
    if (error instanceof ValueError) return value;
    throw error;
  }
  if (type.kind === 'json') return isContainer(raw) && !holdsExactNumber(raw) ? raw : value;
  if (type.element?.kind === 'json') {
    return holdsExactNumber(raw) ? arrayLiteral(JSON.parse(value) as Nested<string>) : raw;
  }
  // A column with no type would keep a string as text.
  if (type.kind === 'dynamic' && raw instanceof UnquotedScalar) {
    return isInt64(raw.text) ? BigInt(raw.text) : Number(raw.text);
  }
  return exactNumbersAsText(raw);
}
