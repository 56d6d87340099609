import { shorten } from '../errors/wording.js';
import { showField } from '../values/show.js';

const MAX_KEY_LENGTH = 120;

/** A row as messages name it: `blog.post (pk 3)`. */
export function rowName(model: string, key: Record<string, unknown>): string {
  const parts = Object.entries(key).map(([field, value]) => `${field} ${showField(field, value)}`);
  return parts.length > 0 ? `${model} (${shorten(parts.join(', '), MAX_KEY_LENGTH)})` : model;
}
