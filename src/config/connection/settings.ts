// The form in which a connection's settings travel, whichever driver they are for.
import type { ConnectionOptions } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import type { Knex } from 'knex';

/** A driver's connection options. */
export interface ConnectionSettings {
  [name: string]: unknown;
  [URL_DETAILS]?: UrlDetails;
}

/** A driver's `ssl` option. mysql2 also takes the name of a profile, and checks a host's name only when told to. */
export type Ssl = (ConnectionOptions & { verifyIdentity?: boolean }) | string | boolean;

/** Drivers ignore a symbol key, and knex copies it. It is registered, since a knexfile may use another copy of this package. */
export const URL_DETAILS = Symbol.for('postmigrate.urlDetails');

/** What a URL says besides the settings that its driver has. */
export interface UrlDetails {
  /** Its parameters, except those that choose the server, the login and the database. */
  parameters: Parameter[];
  /** The `ssl` setting that those parameters gave. */
  ssl?: Ssl;
  /** What to use as `ssl` if the server turns the first choice down. */
  secondSsl?: Ssl;
  /** The PostgreSQL schemas that it names. */
  schemas?: string[];
  /** A SQLite URL's scheme, where that is `file`, which is the only one that some tools read. */
  scheme?: 'file';
}

/** A URL's query parameter, decoded. */
export type Parameter = [name: string, value: string];

/** Records in the settings what their URL said. `ssl` is copied, since pg changes the object that it is given. */
export function withUrlDetails(settings: ConnectionSettings, details: Omit<UrlDetails, 'ssl'>): ConnectionSettings {
  const ssl = settings.ssl as Ssl | undefined;
  const recorded = { ...details, ssl: typeof ssl === 'object' ? { ...ssl } : ssl };
  return { ...withoutUndefined(settings), [URL_DETAILS]: recorded };
}

/** Whether a `connection` is an object of settings, and not a string or a function. */
export const isSettings = (value: unknown): value is ConnectionSettings => typeof value === 'object' && value !== null;

/** knex has a type for each driver's settings, and none for those of any driver. */
export const asKnexConnection = (settings: ConnectionSettings): Knex.StaticConnectionConfig =>
  settings as Knex.StaticConnectionConfig;

/** Whether the `ssl` setting is still the URL's. A knexfile may have put its own over it. */
export function hasTlsOfUrl(settings: ConnectionSettings): boolean {
  const details = settings[URL_DETAILS];
  return details !== undefined && isDeepStrictEqual(details.ssl || false, settings.ssl || false);
}

/** Copies the settings, with the password and the TLS key, which knex and pg make non-enumerable. */
export function copySettings(settings: ConnectionSettings): ConnectionSettings {
  const copy = { ...settings };
  const ssl = settings.ssl as Ssl | null | undefined;
  if (settings.password !== undefined) copy.password = settings.password;
  if (typeof ssl === 'object' && ssl?.key) copy.ssl = { ...ssl, key: ssl.key };
  return copy;
}

/** Whether a driver's `ssl` setting checks the server's certificate. */
export const verifiesCertificate = (ssl: unknown): boolean =>
  Boolean(ssl) && ssl !== 'no-verify' && (ssl as { rejectUnauthorized?: boolean }).rejectUnauthorized !== false;

/** Adds the `ssl` setting that stands beside a URL to what the URL asks. The stricter of the two counts. */
export function withAddedSsl(settings: ConnectionSettings, addedSsl: unknown): ConnectionSettings {
  const details = settings[URL_DETAILS];
  if (!addedSsl || !details) return settings;
  const urlSsl = settings.ssl;
  const addedOptions = typeof addedSsl === 'object' ? addedSsl : {};
  const rejectUnauthorized = verifiesCertificate(urlSsl) || verifiesCertificate(addedSsl);
  const ssl = typeof urlSsl === 'object' ? { ...urlSsl, ...addedOptions, rejectUnauthorized } : addedSsl;
  return { ...settings, ssl, [URL_DETAILS]: { ...details, secondSsl: undefined } };
}

export function withoutUndefined<Fields extends object>(fields: Fields): Fields {
  const defined = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(defined) as Fields;
}
