// Every connection string is read here: from a flag, the environment, a knexfile, or a driver's own setting.
import type { Knex } from 'knex';
import { SeedError } from '../../errors/seed-error.js';
import { mysqlSettings } from './mysql.js';
import { fromSocketForm, postgresSettings } from './postgresql.js';
import { UrlError } from './server-url.js';
import { asKnexConnection, URL_DETAILS, type ConnectionSettings } from './settings.js';
import { sqliteSettings } from './sqlite.js';

export type Driver = 'pg' | 'mysql2' | 'better-sqlite3';

export interface UrlContext {
  /** What messages call the string, such as `--url`. */
  source: string;
  /** Where the relative paths of certificates start. */
  base: string;
  /** The driver that the knexfile names, if the string is the knexfile's own. */
  driver?: Driver;
}

const NAMES: [RegExp, Driver][] = [
  [/^(postgres|postgresql|pg)(\+\w+)?$/i, 'pg'],
  [/^(mysql2?|mariadb)(\+\w+)?$/i, 'mysql2'],
  [/^(sqlite3?|better-sqlite3|file)$/i, 'better-sqlite3'],
];

/** The driver for a URL's scheme, or for knex's `client` setting, which is a name or a class. */
export function driverOf(name: unknown): Driver | undefined {
  const text = typeof name === 'function' ? (name.prototype as { driverName?: string }).driverName : name;
  return typeof text === 'string' ? NAMES.find(([pattern]) => pattern.test(text))?.[1] : undefined;
}

/** Such a string has a login in it, or is meant for a server, so it must never become the name of a file. */
export const looksLikeUrl = (text: string): boolean => /:\/\/|:[^\\/]*@|\b(host|server|dbname|password)=/i.test(text);

function read(given: string, { base, driver: named }: UrlContext): { driver: Driver; settings: ConnectionSettings } {
  const text = (named === 'pg' ? fromSocketForm(given) : undefined) ?? given.trim();
  if (!text) throw new UrlError('is empty.');
  if (/^["'`]/.test(text)) throw new UrlError('starts with a quotation mark. Remove the quotes around it.');
  const scheme = /^([a-z][\w+-]+):/i.exec(text)?.[1];
  const driver = driverOf(scheme) ?? named;
  if (driverOf(scheme) === 'better-sqlite3') return { driver: 'better-sqlite3', settings: sqliteSettings(text) };
  const isPath = named ? named === 'better-sqlite3' && !driverOf(scheme) : !scheme && /\.(sqlite3?|db)$/.test(text);
  if (isPath && !looksLikeUrl(text)) return { driver: 'better-sqlite3', settings: { filename: text } };
  const hasServer = scheme !== undefined && text.startsWith('://', scheme.length);
  if (hasServer && driver === 'pg') return { driver, settings: postgresSettings(text, base) };
  if (hasServer && driver === 'mysql2') return { driver, settings: mysqlSettings(text, base) };
  throw new UrlError('must start with postgres://, mysql://, mariadb://, sqlite: or file:.');
}

/** The driver and the settings that a connection string stands for. What cannot be read is refused. */
export function readUrl(url: string, context: UrlContext): { driver: Driver; settings: ConnectionSettings } {
  try {
    return read(url, context);
  } catch (error) {
    throw error instanceof UrlError ? new SeedError(`${context.source} ${error.message}`) : error;
  }
}

/** The part of a knex configuration that a URL stands for: its `client`, its `connection`, and what those need. */
export function configFromUrl(
  url: string,
): Pick<Knex.Config, 'client' | 'connection' | 'searchPath' | 'useNullAsDefault'> {
  if (typeof url !== 'string') throw new SeedError('configFromUrl was given no URL. Is its variable set?');
  const { driver, settings } = readUrl(url, { source: 'The database URL', base: process.cwd() });
  const searchPath = settings[URL_DETAILS]?.schemas;
  return {
    client: driver,
    connection: asKnexConnection(settings),
    ...(searchPath && { searchPath }),
    ...(driver === 'better-sqlite3' && { useNullAsDefault: true }),
  };
}
