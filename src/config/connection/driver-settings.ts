// Turns the `connection` object of a knexfile into settings that leave the driver nothing to parse or to guess.
import path from 'node:path';
import { SeedError } from '../../errors/seed-error.js';
import { postgresTls } from './postgresql.js';
import { UrlError } from './server-url.js';
import { URL_DETAILS, withUrlDetails, type ConnectionSettings, type Ssl } from './settings.js';
import { MEMORY } from './sqlite.js';
import { looksLikeUrl, readUrl, type UrlContext } from './url.js';

/** Copies the settings, with the password and the TLS key, which knex and pg make non-enumerable. */
export function copyOf(settings: ConnectionSettings): ConnectionSettings {
  const copy = { ...settings };
  const ssl = settings.ssl as Ssl | null | undefined;
  if (settings.password !== undefined) copy.password = settings.password;
  if (typeof ssl === 'object' && ssl?.key) copy.ssl = { ...ssl, key: ssl.key };
  return copy;
}

/** Whether a driver's `ssl` setting checks the server's certificate. */
export const verifies = (ssl: unknown): boolean =>
  Boolean(ssl) && ssl !== 'no-verify' && (ssl as { rejectUnauthorized?: boolean }).rejectUnauthorized !== false;

/** An `ssl` setting beside a URL adds to what the URL asks, and the stricter of the two counts. */
function withOwnSsl(settings: ConnectionSettings, own: unknown): ConnectionSettings {
  const details = settings[URL_DETAILS];
  if (!own || !details) return settings;
  const asked = settings.ssl;
  const rejectUnauthorized = verifies(asked) || verifies(own);
  const ssl = typeof asked === 'object' ? { ...asked, ...(typeof own === 'object' && own), rejectUnauthorized } : own;
  return { ...settings, ssl, [URL_DETAILS]: { ...details, secondSsl: undefined } };
}

/**
 * Reads pg's `connectionString` or mysql2's `uri`. As in the drivers, a `connectionString` overrides the settings
 * beside it, and a `uri` is overridden by them.
 */
export function withUrlRead(given: ConnectionSettings, context: UrlContext): ConnectionSettings {
  const key = context.driver === 'pg' ? 'connectionString' : 'uri';
  const { [key]: url, ssl, ...rest } = copyOf(given);
  if (typeof url !== 'string' || !url) return copyOf(given);
  const { driver, settings } = readUrl(url, context);
  if (driver !== context.driver) throw new SeedError(`${context.source} has a ${key} for another kind of database.`);
  const own = Object.entries(rest).filter(([, value]) => value !== undefined && value !== '');
  const overruled = ['host', 'port', 'user', 'database'];
  const merged =
    driver === 'pg'
      ? { ...Object.fromEntries(own.filter(([name]) => !overruled.includes(name))), ...settings }
      : { ...settings, ...Object.fromEntries(own) };
  // pg lets a URL turn off what the setting beside it asks for, and people rely on that for a local server.
  const overrulesSsl = driver === 'pg' && /[?&](sslmode=(disable|no-verify)|ssl=0)(&|$)/.test(url);
  return overrulesSsl ? merged : withOwnSsl(merged, ssl);
}

const PG_VARIABLES = {
  host: 'PGHOST',
  port: 'PGPORT',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  database: 'PGDATABASE',
  options: 'PGOPTIONS',
};

/**
 * Copies the project's PG* variables into the settings. pg reads `process.env` each time it connects, and by then
 * the variables from the project's `.env` may no longer be there.
 */
function withPgVariables(
  given: ConnectionSettings,
  variables: Map<string, string>,
  context: UrlContext,
): ConnectionSettings {
  const settings = { ...given };
  for (const [name, variable] of Object.entries(PG_VARIABLES)) {
    if (!settings[name] && variables.has(variable)) settings[name] = variables.get(variable);
  }
  if (settings.ssl !== undefined || settings[URL_DETAILS]) return settings;
  try {
    const { ssl = false, secondSsl, parameters } = postgresTls([], settings.host || process.env.PGHOST, context.base);
    if (parameters.length === 0) return settings;
    return withUrlDetails({ ...settings, ssl }, { parameters, secondSsl });
  } catch (error) {
    throw error instanceof UrlError ? new SeedError(`The environment ${error.message}`) : error;
  }
}

/** Makes a SQLite path independent of the folder that the process is in. */
function anchored(settings: ConnectionSettings, { source, base }: UrlContext): ConnectionSettings {
  const { filename } = settings;
  if (typeof filename !== 'string' || !filename) throw new SeedError(`${source} has no filename. Is its variable set?`);
  if (looksLikeUrl(filename) && !path.isAbsolute(filename)) {
    throw new SeedError(`${source} has a URL as its filename. Give a URL as the connection itself.`);
  }
  return filename === MEMORY ? settings : { ...settings, filename: path.resolve(base, filename) };
}

/** `variables` are those that the project adds to the environment. */
export function driverSettings(
  given: ConnectionSettings,
  variables: Map<string, string>,
  context: UrlContext,
): ConnectionSettings {
  if (context.driver === 'better-sqlite3') return anchored(given, context);
  if (!context.driver) return given;
  const settings = withUrlRead(given, context);
  const unread = ['connectionString', 'uri', 'url'].find((key) => key in settings);
  if (unread && !settings.database) {
    const problem = settings[unread]
      ? `has "${unread}", which its driver doesn't read.`
      : `has no ${unread}. Is its variable set?`;
    throw new SeedError(`${context.source} ${problem}`);
  }
  // The drivers refuse a number, in a message that shows it.
  if (typeof settings.password === 'number') settings.password = String(settings.password);
  return context.driver === 'pg' ? withPgVariables(settings, variables, context) : settings;
}
