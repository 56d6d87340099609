// What a SQLite URL or path means, as settings for better-sqlite3.
import path from 'node:path';
import { connectionError, type ConnectionSource, type Driver } from './driver.js';
import { percentDecoded, UrlError } from './server-url.js';
import { withUrlDetails, type ConnectionSettings } from './settings.js';

const MEMORY = ':memory:';

const ALIASES = /^(sqlite3?|better-sqlite3|file)$/i;

/** After the scheme may come `//` or `//localhost`, neither of which is part of the path. */
const URL_PARTS = /^(?<scheme>[\w-]+):(?:\/\/(?:localhost(?=\/))?)?(?<location>[^?]*)(?:\?(?<query>.*))?$/s;
const STARTS_WITH_LOGIN = /^[^/]*:[^/]*@/;
const MEMORY_SPELLINGS = /^\/?:?memory:$/;
const SLASH_BEFORE_DRIVE = /^\/(?=[A-Za-z]:)/;

/** Such a string has a login in it, or is meant for a server, so it must never become the name of a file. */
const looksLikeUrl = (text: string): boolean => /:\/\/|:[^\\/]*@|\b(host|server|dbname|password)=/i.test(text);

export const hasSqliteExtension = (text: string): boolean => /\.(sqlite3?|db)$/.test(text);

/** Reads `sqlite:` and `file:` URLs. A relative path stays relative. */
function readUrl(url: string): ConnectionSettings | undefined {
  const parts = URL_PARTS.exec(url)?.groups as { scheme: string; location: string; query?: string } | undefined;
  if (!parts || !ALIASES.test(parts.scheme)) return undefined;
  const { location, query } = parts;
  if (STARTS_WITH_LOGIN.test(location)) throw new UrlError('has a login, which a SQLite database cannot have.');
  const mode = new URLSearchParams(query).get('mode');
  if (mode === 'memory' || MEMORY_SPELLINGS.test(location)) return { filename: MEMORY };
  if (!location) throw new UrlError('names no file. Write it as sqlite:path/to/db.sqlite3.');
  const filename = percentDecoded(location).replace(SLASH_BEFORE_DRIVE, '');
  const settings = mode === 'ro' ? { filename, options: { readonly: true } } : { filename };
  return parts.scheme === 'file' ? withUrlDetails(settings, { parameters: [], scheme: 'file' }) : settings;
}

/** Makes the path independent of the folder that the process is in. */
function withAbsolutePath(settings: ConnectionSettings, source: ConnectionSource): ConnectionSettings {
  const { filename } = settings;
  if (typeof filename !== 'string' || !filename) throw connectionError(source, 'has no filename. Is its variable set?');
  if (looksLikeUrl(filename) && !path.isAbsolute(filename)) {
    throw connectionError(source, 'has a URL as its filename. Give a URL as the connection itself.');
  }
  return filename === MEMORY ? settings : { ...settings, filename: path.resolve(source.base, filename) };
}

export const sqliteDriver: Driver = {
  name: 'better-sqlite3',
  aliases: ALIASES,
  knexOptions: { useNullAsDefault: true },
  readUrl,
  readOtherForm: (text) => (looksLikeUrl(text) ? undefined : { filename: text.trim() }),
  complete: withAbsolutePath,
};

/** The URL of a database file. */
export function sqliteUrl(file: string, scheme = 'sqlite'): string {
  return `${scheme}:${file.replace(/[%?#]/g, encodeURIComponent)}`;
}
