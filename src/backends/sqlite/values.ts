import { ValueError } from '../../errors/seed-error.js';
import { floatText, isInt64, plainNumber } from '../../values/numbers.js';
import { readDate, readTime, readTimestamp, UTC } from '../../values/temporal.js';
import type { ColumnType, Value } from '../../values/types.js';

/** What a column's type is called when it was declared with none. */
export const UNTYPED = 'untyped';

export type Stored = bigint | number | string | Buffer | null;

const numberOf = (text: string): Stored =>
  isInt64(text) ? BigInt(text) : /^-?\d+\.?\d*$/.test(text) ? Number(text) : text;

export function encoder({ kind, name }: ColumnType): (value: string) => Stored {
  switch (kind) {
    case 'integer':
    case 'boolean':
      // A column with a type turns a whole double into an integer, and a double is quicker to bind.
      return (value) => (name !== UNTYPED && /^-?\d{1,15}$/.test(value) ? Number(value) : numberOf(value));
    case 'decimal':
      return (value) => (value.length < 16 ? Number(value) : numberOf(plainNumber(value)));
    case 'float':
      return Number;
    case 'binary':
      return (value) => Buffer.from(value, 'base64');
    case 'dynamic':
      return (value) => (value.startsWith('n') ? numberOf(value.slice(1)) : value.replace(/^t/, ''));
    default:
      return (value) => value;
  }
}

/** knex stores a Date as milliseconds. A number that small would be a day in early 1970, so it is something else. */
function timestampText(stored: Exclude<Stored, Buffer | null>): string {
  if (typeof stored === 'string') return stored;
  const date = new Date(Number(stored));
  if (!Number.isInteger(Number(stored)) || Number.isNaN(date.getTime())) throw new ValueError();
  if (Number(stored) !== 0 && Math.abs(Number(stored)) < 5e9 && Number(stored) % 3_600_000 !== 0) {
    throw new ValueError();
  }
  return date.toISOString();
}

function strictDecoder(type: ColumnType): (stored: Exclude<Stored, Buffer | null>) => string {
  const refuse = (): never => {
    throw new ValueError();
  };
  switch (type.kind) {
    case 'integer':
    case 'boolean':
      return (stored) => (typeof stored === 'bigint' ? String(stored) : refuse());
    case 'decimal':
      return (stored) => (typeof stored === 'string' ? refuse() : plainNumber(String(stored), type.scale));
    case 'float':
      return (stored) =>
        typeof stored === 'number'
          ? String(stored)
          : typeof stored === 'string'
            ? refuse()
            : floatText(String(stored), type);
    case 'timestamp':
      return (stored) => readTimestamp(timestampText(stored), type, UTC);
    case 'date':
      return (stored) => readDate(timestampText(stored));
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

/** SQLite lets any column hold anything. What doesn't fit the declared type comes back as text, and is reported. */
export function decoder(
  type: ColumnType,
  onMisfit?: (value: string, problem?: string) => void,
): (stored: Stored) => Value {
  const decode = strictDecoder(type);
  const keepsReals = type.kind === 'dynamic' && !type.numericAffinity;
  const misfit = (text: string): string => {
    onMisfit?.(text);
    return type.kind === 'dynamic' ? `t${text}` : text;
  };
  return (stored) => {
    if (stored === null) return null;
    if (typeof stored === 'object') {
      return type.kind === 'binary' ? stored.toString('base64') : misfit(stored.toString('base64'));
    }
    if (onMisfit) {
      if (typeof stored === 'string' && stored.includes('\ufffd')) {
        onMisfit(stored, 'in which U+FFFD may stand for bytes that are not UTF-8');
      } else if (type.kind === 'binary') onMisfit(String(stored));
      else if (keepsReals && typeof stored === 'number' && isInt64(String(stored))) {
        onMisfit(`${stored}.0`, 'a real that is dumped as an integer');
      }
    }
    try {
      return decode(stored);
    } catch (error) {
      if (error instanceof ValueError) return misfit(String(stored));
      throw error;
    }
  };
}

/** The ways in which we, knex and JavaScript store one instant. */
export function storedForms(value: string, { kind }: ColumnType): Stored[] {
  const iso = kind === 'date' ? `${value}T00:00:00` : value.replace(' ', 'T');
  const date = new Date(`${iso}Z`);
  const inMilliseconds = !Number.isNaN(date.getTime()) && /:\d\d(\.\d{3}000)?$/.test(iso);
  const full = inMilliseconds ? date.toISOString() : value;
  return [
    value,
    iso,
    `${iso}Z`,
    iso.replace('T', ' '),
    full,
    full.replace('T', ' ').replace('Z', ''),
    inMilliseconds ? date.getTime() : value,
  ];
}
