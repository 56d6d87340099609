import { percentDecoded, UrlError } from './server-url.js';
import type { ConnectionSettings } from './settings.js';

export const MEMORY = ':memory:';

/** Reads `sqlite:` and `file:` URLs. A relative path stays relative. */
export function sqliteSettings(url: string): ConnectionSettings {
  const [, given = '', query] = /^[\w-]+:(?:\/\/(?:localhost(?=\/))?)?([^?]*)(?:\?(.*))?$/s.exec(url) ?? [];
  if (/^[^/]*:[^/]*@/.test(given)) throw new UrlError('has a login, which a SQLite database cannot have.');
  const mode = new URLSearchParams(query).get('mode');
  if (mode === 'memory' || /^\/?:?memory:$/.test(given)) return { filename: MEMORY };
  if (!given) throw new UrlError('names no file. Write it as sqlite:path/to/db.sqlite3.');
  const filename = percentDecoded(given).replace(/^\/(?=[A-Za-z]:)/, '');
  return mode === 'ro' ? { filename, options: { readonly: true } } : { filename };
}

export function sqliteUrl(file: string): string {
  return `sqlite:${file.replace(/[%?#]/g, encodeURIComponent)}`;
}
