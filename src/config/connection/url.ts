// Every connection string is read here: from a flag, the environment, a knexfile, or a driver's own setting.
import type { Knex } from 'knex';
import { SeedError } from '../../errors/seed-error.js';
import { clientName } from '../../knex/internals.js';
import { connectionError, type ConnectionSource, type Driver, type DriverName } from './driver.js';
import { mysqlDriver } from './mysql.js';
import { postgresDriver } from './postgresql.js';
import { UrlError } from './server-url.js';
import { asKnexConnection, URL_DETAILS, type ConnectionSettings } from './settings.js';
import { hasSqliteExtension, sqliteDriver } from './sqlite.js';

const DRIVERS = [postgresDriver, mysqlDriver, sqliteDriver];

/** A scheme has two characters or more, which tells it from a Windows drive. */
const SCHEME = /^[a-z][\w+-]+(?=:)/i;

export interface UrlContext extends ConnectionSource {
  /** The driver that the knexfile names, if the string is the knexfile's own. */
  driver?: DriverName;
}

export interface ParsedUrl {
  driver: Driver;
  settings: ConnectionSettings;
}

/** The driver for a URL's scheme, or for knex's `client` setting, which is a name or a class. */
export function findDriver(client: unknown): Driver | undefined {
  const name = clientName(client);
  return name === undefined ? undefined : DRIVERS.find(({ aliases }) => aliases.test(name));
}

/** The name of the driver that `findDriver` gives. */
export const driverOf = (client: unknown): DriverName | undefined => findDriver(client)?.name;

function parse(connectionString: string, context: UrlContext): ParsedUrl {
  const text = connectionString.trim();
  if (!text) throw new UrlError('is empty.');
  if (/^["'`]/.test(text)) throw new UrlError('starts with a quotation mark. Remove the quotes around it.');
  const scheme = SCHEME.exec(text)?.[0];
  const schemeDriver = findDriver(scheme);
  const isSqlitePath = scheme === undefined && hasSqliteExtension(text);
  const driver = schemeDriver ?? findDriver(context.driver) ?? (isSqlitePath ? sqliteDriver : undefined);

  // Where the knexfile names the driver, a URL may have a scheme of its host's own, such as cockroachdb.
  const otherForm = schemeDriver ? undefined : driver?.readOtherForm?.(connectionString, context.base);
  const settings = otherForm ?? driver?.readUrl(text, context.base);
  if (driver && settings) return { driver, settings };
  throw new UrlError('must start with postgres://, mysql://, mariadb://, sqlite: or file:.');
}

/** The driver and the settings that a connection string stands for. What cannot be read is refused. */
export function readUrl(url: string, context: UrlContext): ParsedUrl {
  try {
    return parse(url, context);
  } catch (error) {
    throw error instanceof UrlError ? connectionError(context, error.message) : error;
  }
}

/** The part of a knex configuration that a URL stands for: its `client`, its `connection`, and what those need. */
export function configFromUrl(
  url: string,
): Pick<Knex.Config, 'client' | 'connection' | 'searchPath' | 'useNullAsDefault'> {
  if (typeof url !== 'string') {
    throw new SeedError('configFromUrl was given no URL. Is its variable set?', { code: 'SEED_SETTINGS' });
  }
  const { driver, settings } = readUrl(url, { source: 'The database URL', base: process.cwd() });
  const searchPath = settings[URL_DETAILS]?.schemas;
  return {
    client: driver.name,
    connection: asKnexConnection(settings),
    ...(searchPath && { searchPath }),
    ...driver.knexOptions,
  };
}
