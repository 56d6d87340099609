// Puts values into messages: shortened, and with secrets hidden.
import { HIDDEN, looksSecret, withoutSecrets } from '../errors/secrets.js';
import { shorten } from '../errors/wording.js';
import { stringifyJson } from './json.js';
import { UnquotedScalar } from './types.js';

/** A fixture's value, for a message. */
export function showRaw(raw: unknown): string {
  try {
    return shorten(raw instanceof UnquotedScalar ? raw.text : stringifyJson(raw));
  } catch {
    // JSON cannot hold the value, as with NaN or bytes.
    return typeof raw === 'number' ? String(raw) : 'the value';
  }
}

/** Whether a field's value must stay out of plans and messages. An empty value gives nothing away. */
export function isSecret(field: string, value: unknown): boolean {
  return value === HIDDEN || (looksSecret(field) && Boolean(value));
}

/** A field's value, for a message. */
export function showField(field: string, value: unknown): string {
  return isSecret(field, value) ? HIDDEN : showRaw(value);
}

/** Takes the values of secret fields out of a text that may quote them, such as the database's error. */
export function hideFields(text: string, fields: [field: string, value: unknown][]): string {
  const secretFields = fields.filter(([field, value]) => isSecret(field, value));
  const secrets = secretFields.map(([, value]) => (typeof value === 'string' ? value : showRaw(value)));
  return withoutSecrets(text, secrets);
}

/** Says what is wrong with a field's value, such as `age: "old" is not a whole number`. */
export function describeValue(field: string, value: unknown, reason: string): string {
  const safeReason = hideFields(reason, [[field, value]]);
  return `${field}: ${showField(field, value)} ${safeReason}`;
}
