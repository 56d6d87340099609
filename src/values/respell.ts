import { ValueError } from '../errors/seed-error.js';
import { valueReader, type ValueReader } from './read.js';
import { UTC } from './temporal.js';
import type { ColumnType, Kind, Value } from './types.js';

const readers = new WeakMap<ColumnType, ValueReader>();

/** A value as a column of another type would hold it, if it can. */
export function respelt(value: Value | undefined, type: ColumnType | undefined): string | undefined {
  if (value == null || !type) return undefined;
  const read = readers.get(type) ?? valueReader(type, { timeZone: UTC, textual: true, warn: () => undefined });
  readers.set(type, read);
  try {
    return read(value);
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}

/** Kinds that read their own spelling back, and that of a kind from which a migration may have changed them. */
const RETYPED: Kind[] = [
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

/** A value that was stored when its column may have had another type: 5 may be 5.00 by now, or not fit at all. */
export const asRetyped = (value: string, type: ColumnType): string | undefined =>
  RETYPED.includes(type.kind) ? respelt(value, type) : value;
