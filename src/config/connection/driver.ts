// What differs between the drivers. Each has a file beside this one that fills in a `Driver`.
import type { Knex } from 'knex';
import { SeedError } from '../../errors/seed-error.js';
import type { ConnectionSettings } from './settings.js';

/** A driver's package, which is also its name in knex's `client` setting. */
export type DriverName = 'pg' | 'mysql2' | 'better-sqlite3';

/** Where a connection string, or an object of settings, came from. */
export interface ConnectionSource {
  /** What messages call it, such as "The URL in --url". */
  source: string;
  /** Where its relative paths start. */
  base: string;
}

/** A setting, such as pg's `connectionString`, that holds a URL among the other settings. */
export interface UrlSetting {
  key: string;
  /** Combines the settings that the URL gave with those beside it, in the order that the driver would. */
  merge(parts: { url: string; fromUrl: ConnectionSettings; beside: ConnectionSettings }): ConnectionSettings;
}

export interface Driver {
  name: DriverName;
  /** Matches the schemes of its URLs, and knex's names for clients of its database. */
  aliases: RegExp;
  /** What knex needs besides the client and the connection. */
  knexOptions?: Pick<Knex.Config, 'useNullAsDefault'>;
  urlSetting?: UrlSetting;
  /** The URL parameter that asks for TLS. */
  tlsParameter?: string;
  /** Reads a URL of one of its schemes. It gives undefined if the text doesn't go on as such a URL must. */
  readUrl(url: string, base: string): ConnectionSettings | undefined;
  /** Reads a string that is no URL, where the knexfile names this driver. */
  readOtherForm?(text: string, base: string): ConnectionSettings | undefined;
  /** Checks the settings, and fills in what would otherwise depend on the process's state when it connects. */
  complete(settings: ConnectionSettings, source: ConnectionSource, variables: Map<string, string>): ConnectionSettings;
}

/** A fault in a connection's settings. `problem` goes on from the name of their source. */
export function connectionError({ source }: ConnectionSource, problem: string, options: ErrorOptions = {}): SeedError {
  return new SeedError(`${source} ${problem}`, { ...options, code: 'SEED_SETTINGS' });
}

/** What pg and mysql2 both need of their settings, once any URL among them has been read. */
export function checkServerSettings(settings: ConnectionSettings, source: ConnectionSource): ConnectionSettings {
  // With no database named, the driver would fall back on a default one.
  const unreadKey = ['connectionString', 'uri', 'url'].find((key) => key in settings);
  if (unreadKey && !settings.database) {
    if (settings[unreadKey]) throw connectionError(source, `has "${unreadKey}", which its driver doesn't read.`);
    throw connectionError(source, `has no ${unreadKey}. Is its variable set?`);
  }
  // The drivers refuse a number, in a message that shows it.
  return typeof settings.password === 'number' ? { ...settings, password: String(settings.password) } : settings;
}
