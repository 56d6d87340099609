import { INT64 } from '../../values/numbers.js';
import type { ColumnType } from '../../values/types.js';
import { UNTYPED } from './values.js';

/** The numbers in `varchar(255)` or `decimal(8, 2)`. */
const SIZE_AND_SCALE = /\((\d+)(?:\s*,\s*(\d+))?\)/;

/** A boolean column can hold any integer, and one of up to 15 digits is kept as it is. */
const STORED_INTEGER = /^-?\d{1,15}$/;

/** SQLite takes any name for a type. These are the names that knex, Django and people use, in SQLite's own order. */
export function typeOf(declared: string, { holdsJson }: { holdsJson: boolean }): ColumnType {
  const name = declared.toLowerCase();
  const [size, scale] = SIZE_AND_SCALE.exec(name)?.slice(1).map(Number) ?? [];
  const isText = /char|clob|text/.test(name);
  if (holdsJson || /^jsonb?\b/.test(name)) return { kind: 'json', name, numericAffinity: !isText };
  if (/^(bool|bit$)/.test(name)) return { kind: 'boolean', name, specials: STORED_INTEGER };
  if (/^(geometry|geography|(multi)?(point|linestring|polygon)|interval)/.test(name)) {
    return { kind: 'dynamic', name, numericAffinity: true };
  }
  if (name.includes('int')) return { kind: 'integer', name, ...INT64 };
  if (isText) return { kind: 'text', name, length: size, fixed: /^char(acter)?\s*\(/.test(name), lenient: true };
  if (/blob|binary|bytea/.test(name)) return { kind: 'binary', name };
  if (/real|floa|doub/.test(name)) return { kind: 'float', name, specials: /^-?Infinity$/ };
  if (/^(dec|numeric|money)/.test(name)) {
    return { kind: 'decimal', name, scale: scale || undefined, lenient: true, numericAffinity: true };
  }
  if (/^(datetime|timestamp)/.test(name)) return { kind: 'timestamp', name };
  if (name === 'date') return { kind: 'date', name };
  // SQLite compares these as text, so a key that was respelt would be another key.
  if (name === 'uuid') return { kind: 'text', name, length: 36, fixed: true, lenient: true };
  if (/^time\b/.test(name)) return { kind: 'time', name };
  return { kind: 'dynamic', name: name || UNTYPED, numericAffinity: name !== '' && name !== 'any' };
}
