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

/** Drivers pass over a symbol, and knex copies it. It is registered, since a knexfile may use another copy of us. */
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
}

export type Parameter = [name: string, value: string];

/** Notes on the settings what their URL said. `ssl` is copied, since pg changes the object that it is given. */
export function withUrlDetails(settings: ConnectionSettings, details: Omit<UrlDetails, 'ssl'>): ConnectionSettings {
  const ssl = settings.ssl as Ssl | undefined;
  const noted = { ...details, ssl: typeof ssl === 'object' ? { ...ssl } : ssl };
  return { ...withoutUndefined(settings), [URL_DETAILS]: noted };
}

/** knex has a type for each driver's settings, and none for those of any driver. */
export const asKnexConnection = (settings: ConnectionSettings): Knex.StaticConnectionConfig =>
  settings as Knex.StaticConnectionConfig;

/** Whether the `ssl` setting is still the URL's. A knexfile may have put its own over it. */
export function hasTlsOfUrl(settings: ConnectionSettings): boolean {
  const details = settings[URL_DETAILS];
  return details !== undefined && isDeepStrictEqual(details.ssl || false, settings.ssl || false);
}

export function withoutUndefined<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;
}
