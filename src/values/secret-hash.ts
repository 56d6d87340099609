// The ledger holds a hash in place of a value that came from a variable. Users' databases hold this format.
import { createHash } from 'node:crypto';
import { canonicalJson, JsonSyntaxError } from './json.js';
import type { ColumnType, Value } from './types.js';

export const HASH_PREFIX = '!env sha256:';
const HASHED = /^!env sha256:[\da-f]{64}$/;

export const isHashed = (value: Value | undefined): boolean => typeof value === 'string' && HASHED.test(value);

/** The database may give JSON back with other spacing. */
function canonicalText(value: string, { kind }: ColumnType): string {
  try {
    return kind === 'json' ? canonicalJson(value) : value;
  } catch (error) {
    if (error instanceof JsonSyntaxError) return value;
    throw error;
  }
}

/** It has no salt of its own, since a row is looked up by the hash of its natural key. A hash stays as it is. */
export function hashSecret(value: string, type: ColumnType): string {
  if (isHashed(value)) return value;
  return (
    HASH_PREFIX +
    createHash('sha256')
      .update(`postmigrate ${canonicalText(value, type)}`)
      .digest('hex')
  );
}
