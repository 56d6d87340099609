// Gets the text out of a single value that a fixture or a user's code gave, before its column's rules apply.
import { ValueError } from '../errors/seed-error.js';
import { UnquotedScalar } from './types.js';

/** The value as it was written. A list or an object is refused. */
export function textOf(raw: unknown): string {
  if (typeof raw === 'string') return raw;
  if (typeof raw === 'number' || typeof raw === 'bigint' || typeof raw === 'boolean') return String(raw);
  if (raw instanceof UnquotedScalar) return raw.text;
  if (raw instanceof Date && !Number.isNaN(raw.getTime())) return raw.toISOString();
  if (Array.isArray(raw)) throw new ValueError('is a list, which this column cannot hold');
  throw new ValueError(
    'is not a single value. Put text that starts with "{" in quotes, and a natural key in [brackets]',
  );
}

/** The value for a column of numbers, where YAML's `0x1F` means 31. Whether it is a number is not checked here. */
export function numeralOf(raw: unknown): string {
  if (typeof raw === 'string') return raw.trim();
  const text = raw instanceof UnquotedScalar ? raw.json : textOf(raw);
  // MySQL and older schemas keep booleans in plain integer columns.
  if (text === 'true') return '1';
  if (text === 'false') return '0';
  return text;
}
