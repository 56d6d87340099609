// Converts between our spelling of a value (see `Value`) and what SQLite stores.
import { ValueError } from '../../errors/seed-error.js';
import { floatText, isInt64, plainNumber, shortNumber } from '../../values/numbers.js';
import { readDate, readTime, readTimestamp, UTC } from '../../values/temporal.js';
import type { ColumnType, Value } from '../../values/types.js';

/** What a column's type is called when it was declared with none. */
export const UNTYPED = 'untyped';

/** A value as the driver binds and returns it: an INTEGER, a REAL, a TEXT, a BLOB or NULL. */
export type Stored = bigint | number | string | Buffer | null;

export type Decoder = (stored: Stored) => Value;

type Scalar = bigint | number | string;

/** Told of a stored value that may not load as it was. With no `problem`, its column's type doesn't allow it. */
type OnMisfit = (value: string, problem?: string) => void;

/** A double holds any number of this many digits exactly. */
const DOUBLE_DIGITS = 15;
const INTEGER_IN_DOUBLE = /^-?\d{1,15}$/;
const PLAIN_NUMBER = /^-?\d+\.?\d*$/;

/** Ends in whole seconds or whole milliseconds. */
const MILLISECOND_PRECISION = /:\d\d(\.\d{3}000)?$/;

export const HOUR_MS = 3_600_000;
/** About two months of milliseconds, and more than any count of seconds since 1970 that is likely to be stored. */
export const MIN_LIKELY_MS = 5e9;

/** Text as an INTEGER if it can be one, or else as a REAL if it is a number at all. */
function storedNumber(text: string): Stored {
  if (isInt64(text)) return BigInt(text);
  return PLAIN_NUMBER.test(text) ? Number(text) : text;
}

function storedInteger(text: string): Stored {
  return INTEGER_IN_DOUBLE.test(text) ? Number(text) : storedNumber(text);
}

function storedDecimal(text: string): Stored {
  return text.length <= DOUBLE_DIGITS ? Number(text) : storedNumber(plainNumber(text));
}

/** A timestamp in a client's form. What that form cannot hold stays as it is, as a value that was read as a misfit does. */
function storedInstant(value: string, storedAs: NonNullable<ColumnType['storedAs']>): Stored {
  const milliseconds = MILLISECOND_PRECISION.test(value) ? Date.parse(`${value.replace(' ', 'T')}Z`) : NaN;
  if (Number.isNaN(milliseconds)) return value;
  if (storedAs === 'iso') return new Date(milliseconds).toISOString().replace('Z', '+00:00');
  const count = storedAs === 'seconds' ? milliseconds / 1000 : milliseconds;
  return Number.isInteger(count) ? BigInt(count) : count;
}

/** Chooses, once for a column, how its values are bound. */
export function encoder({ kind, name, storedAs }: ColumnType): (value: string) => Stored {
  switch (kind) {
    case 'timestamp':
      return storedAs ? (value) => storedInstant(value, storedAs) : (value) => value;
    case 'integer':
    case 'boolean':
      if (name === UNTYPED) return storedNumber;
      // A column with a type turns a whole double into an integer, and a double is quicker to bind.
      return (value) => shortNumber(value) ?? storedInteger(value);
    case 'decimal':
      return (value) => shortNumber(value) ?? storedDecimal(value);
    case 'float':
      return Number;
    case 'binary':
      return (value) => Buffer.from(value, 'base64');
    case 'dynamic':
      // The spelling is "n" and a number, or "t" and text.
      return (value) => (value.startsWith('n') ? storedNumber(value.slice(1)) : value.replace(/^t/, ''));
    default:
      return (value) => value;
  }
}

function refuse(): never {
  throw new ValueError();
}

/** A stored instant as text. knex stores a Date as milliseconds. */
function instantText(stored: Scalar, { storedAs }: ColumnType): string {
  if (typeof stored === 'string') return stored;
  const milliseconds = storedAs === 'seconds' ? Math.round(Number(stored) * 1000) : Number(stored);
  const date = new Date(milliseconds);
  if (!Number.isInteger(milliseconds) || Number.isNaN(date.getTime())) refuse();
  // A small number would be a moment in early 1970. Unless it is on the hour, it more likely counts something else.
  const isCount = storedAs === 'seconds' || storedAs === 'milliseconds';
  if (!isCount && Math.abs(milliseconds) < MIN_LIKELY_MS && milliseconds % HOUR_MS !== 0) refuse();
  return date.toISOString();
}

/** The decoder throws a `ValueError` for a value that the type doesn't allow. */
function strictDecoder(type: ColumnType): (stored: Scalar) => string {
  switch (type.kind) {
    case 'integer':
    case 'boolean':
      return (stored) => (typeof stored === 'bigint' ? String(stored) : refuse());
    case 'decimal':
      return (stored) => (typeof stored === 'string' ? refuse() : plainNumber(String(stored), type.scale));
    case 'float':
      return (stored) => {
        if (typeof stored === 'number') return String(stored);
        return typeof stored === 'bigint' ? floatText(String(stored), type) : refuse();
      };
    case 'timestamp': {
      // What is there is read whole, though the client's own form may keep less.
      const unlimited = { ...type, scale: undefined };
      return (stored) => readTimestamp(instantText(stored, type), unlimited, UTC);
    }
    case 'date':
      return (stored) => readDate(instantText(stored, type));
    case 'time':
      return (stored) => readTime(String(stored), type);
    case 'binary':
      return (stored) => Buffer.from(String(stored)).toString('base64');
    case 'dynamic':
      return (stored) => (typeof stored === 'string' ? `t${stored}` : `n${plainNumber(String(stored))}`);
    default:
      return String;
  }
}

/** Reports a value that can be decoded, but that would not be stored the same way if it were loaded again. */
function reportLoss(stored: Scalar, type: ColumnType, onMisfit: OnMisfit): void {
  if (typeof stored === 'string' && stored.includes('\ufffd')) {
    onMisfit(stored, 'in which U+FFFD may stand for bytes that are not UTF-8');
  } else if (type.kind === 'binary') {
    onMisfit(String(stored));
  } else if (type.kind === 'dynamic' && !type.numericAffinity) {
    const isWholeReal = typeof stored === 'number' && isInt64(String(stored));
    if (isWholeReal) onMisfit(`${stored}.0`, 'a real that is dumped as an integer');
  }
}

/** SQLite lets any column hold anything. What doesn't fit the declared type comes back as text, and is reported. */
export function decoder(type: ColumnType, onMisfit?: OnMisfit): Decoder {
  const decode = strictDecoder(type);
  const asMisfit = (text: string): string => {
    onMisfit?.(text);
    return type.kind === 'dynamic' ? `t${text}` : text;
  };
  return (stored) => {
    if (stored === null) return null;
    if (typeof stored === 'object') {
      const base64 = stored.toString('base64');
      return type.kind === 'binary' ? base64 : asMisfit(base64);
    }
    if (onMisfit) reportLoss(stored, type, onMisfit);
    try {
      return decode(stored);
    } catch (error) {
      if (error instanceof ValueError) return asMisfit(String(stored));
      throw error;
    }
  };
}

/**
 * The ways in which we, knex, Prisma and JavaScript store one instant. The list always has the same length, so `value` fills
 * the places of forms that cannot hold this instant.
 */
export function storedForms(value: string, { kind, storedAs }: ColumnType): Stored[] {
  const iso = kind === 'date' ? `${value}T00:00:00` : value.replace(' ', 'T');
  const date = new Date(`${iso}Z`);
  const fitsDate = !Number.isNaN(date.getTime()) && MILLISECOND_PRECISION.test(iso);
  const dateText = fitsDate ? date.toISOString() : value;
  return [
    value,
    iso,
    `${iso}Z`,
    iso.replace('T', ' '),
    dateText,
    dateText.replace('T', ' ').replace('Z', ''),
    dateText.replace('Z', '+00:00'),
    fitsDate ? date.getTime() / (storedAs === 'seconds' ? 1000 : 1) : value,
  ];
}
