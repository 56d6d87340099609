// YAML 1.1 reads some unquoted words as booleans and numbers, where their author may have meant text.
import { isRawObject, UnquotedScalar } from '../../values/types.js';

/** Django's YAML quotes these when they are text, and never writes a boolean or a number so. */
const MAY_BE_TEXT = /^((yes|no|on|off)$|[+-]?0[\d_])/i;

/** A boolean as the word that was written, so that no column of numbers takes it for 1 or 0. Any other value as it is. */
export function booleanAsText(raw: unknown): unknown {
  if (typeof raw === 'boolean') return String(raw);
  const isBoolean = raw instanceof UnquotedScalar && (raw.json === 'true' || raw.json === 'false');
  return isBoolean ? raw.text : raw;
}

interface ConvertedWord {
  /** The way to it within the value, such as `.to[1]`. */
  path: string;
  word: UnquotedScalar;
}

/** The first word in a JSON value that becomes a boolean or a number, though it may be meant as text. */
export function findConvertedWord(value: unknown): ConvertedWord | undefined {
  if (value instanceof UnquotedScalar) return MAY_BE_TEXT.test(value.text) ? { path: '', word: value } : undefined;
  const isList = Array.isArray(value);
  if (!isList && !isRawObject(value)) return undefined;
  for (const [key, item] of Object.entries(value)) {
    const found = findConvertedWord(item);
    if (found) return { ...found, path: (isList ? `[${key}]` : `.${key}`) + found.path };
  }
  return undefined;
}
