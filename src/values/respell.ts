// Converts a value from one column type's spelling to another's.
import { ValueError } from '../errors/seed-error.js';
import { valueReader, type ValueReader } from './read.js';
import { isHashed } from './secret-hash.js';
import { UTC } from './temporal.js';
import type { ColumnType, Kind, Value } from './types.js';

const readers = new WeakMap<ColumnType, ValueReader>();

function cachedReader(type: ColumnType): ValueReader {
  let read = readers.get(type);
  if (!read) {
    read = valueReader(type, { timeZone: UTC, valuesAreStrings: true, warn: () => undefined });
    readers.set(type, read);
  }
  return read;
}

/** A value as a column of that type would hold it. The result is undefined for NULL, and if the value doesn't fit. */
export function convertValue(value: Value | undefined, type: ColumnType | undefined): string | undefined {
  if (value == null || !type) return undefined;
  const read = cachedReader(type);
  try {
    return read(value);
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}

/** Kinds whose reader accepts both their own spelling and that of a kind which the column may have had before. */
const CONVERTIBLE_KINDS: Kind[] = [
  'text',
  'enum',
  'integer',
  'decimal',
  'float',
  'boolean',
  'date',
  'time',
  'timestamp',
  'uuid',
  'json',
];

/**
 * Brings a value up to date that was recorded before a migration may have changed its column's type. 5 may be 5.00 by
 * now. The result is undefined if the value no longer fits, or only its hash is known.
 */
export function convertRecordedValue(value: string, type: ColumnType): string | undefined {
  if (isHashed(value)) return undefined;
  return CONVERTIBLE_KINDS.includes(type.kind) ? convertValue(value, type) : value;
}
