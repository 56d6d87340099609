// Reads values of the types that only the database understands. Their text passes through, with a few exceptions.
import { ValueError } from '../errors/seed-error.js';
import { hstoreLiteral, isRange, isTimeRange, parseRange, rangeLiteral } from './django.js';
import { parseJsonValue } from './json.js';
import { textOf } from './scalar.js';
import { readTimestamp, type TimeZone } from './temporal.js';
import { isRawObject, type ColumnType } from './types.js';

/** A timestamp that starts with its year and doesn't end in BC. The database reads any other, such as `infinity`. */
const ORDINARY_TIMESTAMP = /^\d{4}-.*[^C]$/;
/** The digits after a decimal point, without their trailing zeros. In `1.234,56`, the dot is no decimal point. */
const DECIMAL_PLACES = /\.(\d*[1-9])0*(?![\d.,])/;
const WKT_POINT = /^POINT ?\((\S+) (\S+)\)$/i;

/** Django writes a range or an hstore as a JSON object inside a string. */
function isJsonObjectText(raw: unknown): raw is string {
  return typeof raw === 'string' && raw.startsWith('{');
}

/** The literal for a range that is given as an object, or whose bounds are times and so depend on the time zone. */
function readRange(raw: unknown, type: ColumnType, timeZone: TimeZone): string | undefined {
  const holdsTimes = isTimeRange(type);
  let range = raw;
  if (isJsonObjectText(raw)) range = parseJsonValue(raw);
  else if (holdsTimes && typeof raw === 'string') range = parseRange(raw);
  if (!isRawObject(range)) return undefined;
  return rangeLiteral(range, (bound) => {
    const text = textOf(bound);
    return holdsTimes && ORDINARY_TIMESTAMP.test(text) ? readTimestamp(text, type, timeZone) : text;
  });
}

/** The literal for an hstore that is given as an object. */
function readHstore(raw: unknown): string | undefined {
  const pairs = isJsonObjectText(raw) ? parseJsonValue(raw) : raw;
  return isRawObject(pairs) ? hstoreLiteral(pairs, textOf) : undefined;
}

/** Refuses text with more decimal places than a type such as `money` keeps. */
function checkDecimalPlaces(text: string, { scale, name }: ColumnType): void {
  if (scale === undefined) return;
  const places = DECIMAL_PLACES.exec(text)?.[1]?.length ?? 0;
  if (places > scale) throw new ValueError(`would be rounded: this ${name} column keeps ${scale} decimal places`);
}

export function readOpaque(raw: unknown, type: ColumnType, timeZone: TimeZone): string {
  let literal: string | undefined;
  if (isRange(type)) literal = readRange(raw, type, timeZone);
  else if (type.name === 'hstore') literal = readHstore(raw);
  if (literal !== undefined) return literal;

  const text = textOf(raw);
  checkDecimalPlaces(text, type);
  return type.name === 'point' ? text.replace(WKT_POINT, '($1,$2)') : text;
}
