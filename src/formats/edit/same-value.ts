// Compares a fixture's values by their meaning: `1.50` is `1.5`, `yes` is `true`, and the order of keys is nothing.
import { NUMBER, plainNumber } from '../../values/numbers.js';
import { isRawObject, Tag, UnquotedScalar, type Raw } from '../../values/types.js';

const NEGATIVE_ZERO = /^-0(\.0*)?$/;
/** Such a number is too long to spell out. */
const HUGE_EXPONENT = /e[+-]?\d{4}/i;

function wordFingerprint(json: string): string {
  if (NEGATIVE_ZERO.test(json)) return '-0';
  return NUMBER.test(json) && !HUGE_EXPONENT.test(json) ? plainNumber(json) : json;
}

/** A text that two values share exactly when they mean the same. */
export function fingerprint(value: Raw): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (value instanceof Tag) return `!${value.name}${JSON.stringify(value.argument)}`;
  if (value instanceof Uint8Array) return `<${Buffer.from(value).toString('base64')}>`;
  if (Array.isArray(value)) return `[${value.map(fingerprint).join()}]`;
  if (!isRawObject(value)) return wordFingerprint(value instanceof UnquotedScalar ? value.json : String(value));
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}:${fingerprint(member)}`);
  return `{${members.sort().join()}}`;
}

export function sameValue(left: Raw | undefined, right: Raw | undefined): boolean {
  if (left === right) return true;
  return left !== undefined && right !== undefined && fingerprint(left) === fingerprint(right);
}
