// Decides which connection a command uses: the flag's, the knexfile's, or the environment's.
import { isDeepStrictEqual } from 'node:util';
import type { Knex } from 'knex';
import { messageOf, SeedError } from '../../errors/seed-error.js';
import type { Environment } from '../environment.js';
import { driverSettings, verifies, withUrlRead } from './driver-settings.js';
import { settingsOfPool } from './pool.js';
import { asKnexConnection, URL_DETAILS, type ConnectionSettings } from './settings.js';
import { driverOf, readUrl, type UrlContext } from './url.js';

export interface ConnectionChoice {
  /** The value of `--url`. */
  url: string | undefined;
  /** Only the default database may fall back on DATABASE_URL. */
  isDefault: boolean;
  /** What to call the knexfile. */
  source: string;
  root: string;
  cwd: string;
  environment: Environment;
  warn: (message: string) => void;
}

const isObject = (value: unknown): value is ConnectionSettings => typeof value === 'object' && value !== null;

const schemasOf = (connection: unknown): string[] | undefined =>
  isObject(connection) ? connection[URL_DETAILS]?.schemas : undefined;

const firstSchema = ({ searchPath }: Knex.Config): string | undefined => [searchPath].flat()[0];

/** A configuration with a URL in place of its own connection. */
function withUrl(config: Knex.Config, url: string, context: UrlContext, environment: Environment): Knex.Config {
  const { driver, settings } = readUrl(url, context);
  const connection = driverSettings(settings, environment.knexfileVariables, { ...context, driver });
  const replaced = { ...config, connection: asKnexConnection(connection), connectionPool: undefined };
  if (driverOf(config.client) === driver) {
    // Under a flag or a variable, a knexfile may name a client of the same family that we cannot use.
    return { ...replaced, client: context.driver || typeof config.client === 'function' ? config.client : driver };
  }
  // A pool hook is written for one driver.
  const forOtherDriver = config.client === undefined ? {} : { pool: undefined, useNullAsDefault: undefined };
  return { ...replaced, ...forOtherDriver, client: driver };
}

/** A knexfile's own `searchPath` is what knex would use, so it beats the schema in the knexfile's URL. */
function withSchemaOfUrl(config: Knex.Config, { source, warn }: ConnectionChoice): Knex.Config {
  const schemas = schemasOf(config.connection);
  const own = firstSchema(config);
  if (schemas && own !== undefined && own !== schemas[0]) {
    warn(`The URL names the schema "${schemas[0]}", but the searchPath in ${source} has "${own}", which is used.`);
  }
  return schemas && own === undefined ? { ...config, searchPath: schemas } : config;
}

/** The `ssl` setting that the knexfile's own connection would have had. A function is not called to find that out. */
function ownSsl({ client, connection, connectionPool }: Knex.Config, { source, root }: ConnectionChoice): unknown {
  const driver = driverOf(client);
  const given = connectionPool ? settingsOfPool(connectionPool) : connection;
  const context = { source, base: root, driver };
  try {
    if (typeof given === 'string') return readUrl(given, context).settings.ssl;
    return isObject(given) ? withUrlRead(given, context).ssl : undefined;
  } catch {
    // The flag may be there to get round a URL that cannot be read.
    return undefined;
  }
}

function describeLostSsl(config: Knex.Config, replacement: Knex.Config, choice: ConnectionChoice): string | undefined {
  const driver = driverOf(replacement.client);
  const own = driver === driverOf(config.client) && ownSsl(config, choice);
  if (!own) return undefined;
  const { ssl } = replacement.connection as ConnectionSettings;
  if (!ssl) {
    return `so the connection may not be encrypted. Add ${driver === 'pg' ? 'sslmode' : 'ssl-mode'} to the URL.`;
  }
  if (verifies(own) && !verifies(ssl)) return "so the server's certificate is not checked.";
  return isDeepStrictEqual(own, ssl) ? undefined : 'and uses the one in its URL.';
}

function fromFlag(config: Knex.Config, url: string, choice: ConnectionChoice): Knex.Config {
  const { cwd, environment, source, warn } = choice;
  const result = withUrl(config, url, { source: 'The URL in --url', base: cwd }, environment);
  const lost = describeLostSsl(config, result, choice);
  if (lost) warn(`--url drops the ssl setting in ${source}, ${lost}`);
  const schemas = schemasOf(result.connection);
  if (schemas) return schemas[0] === firstSchema(config) ? result : { ...result, searchPath: schemas };
  // A search path that came with the knexfile's own URL goes with that URL.
  const cameWithUrl = config.searchPath !== undefined && config.searchPath === schemasOf(config.connection);
  return cameWithUrl ? { ...result, searchPath: undefined } : result;
}

/** knex takes its search path before it calls a connection function, so a schema from there goes to the server itself. */
function withSchemaAsOption(settings: ConnectionSettings): ConnectionSettings {
  const path = schemasOf(settings)?.map((schema) => `"${schema.replaceAll('"', '""')}"`);
  if (!path) return settings;
  const option = `-c search_path=${path.join().replace(/[\\\s]/g, '\\$&')}`;
  return { ...settings, options: [settings.options, option].filter(Boolean).join(' ') };
}

function fromFunction(provide: () => unknown, context: UrlContext, environment: Environment): () => Promise<unknown> {
  return () =>
    environment.evaluate(async () => {
      let given: unknown;
      try {
        given = await provide();
      } catch (error) {
        throw new SeedError(`${context.source} could not be worked out: ${messageOf(error)}`, { cause: error });
      }
      const settings = typeof given === 'string' ? readUrl(given, context).settings : given;
      if (!isObject(settings)) throw new SeedError(`${context.source} is a function that gives no settings.`);
      return withSchemaAsOption(driverSettings(settings, environment.knexfileVariables, context));
    });
}

function fromKnexfile(config: Knex.Config, { source, root, environment }: ConnectionChoice): Knex.Config {
  const connection = config.connection instanceof URL ? config.connection.href : config.connection;
  const context = { source: `The connection in ${source}`, base: root, driver: driverOf(config.client) };
  if (typeof connection === 'function') {
    return { ...config, connection: fromFunction(connection, context, environment) as Knex.Config['connection'] };
  }
  if (isObject(connection)) {
    const settings = driverSettings(connection, environment.knexfileVariables, context);
    return { ...config, connection: asKnexConnection(settings) };
  }
  // A client that we don't support is reported when the database is opened.
  if (config.client !== undefined && context.driver === undefined) return config;
  if (typeof connection !== 'string') throw new SeedError(`${context.source} must be a URL, an object or a function.`);
  return withUrl(config, connection, context, environment);
}

/** Gives the configuration with its connection settled. It has none if nothing names one. */
export function chooseConnection(config: Knex.Config, choice: ConnectionChoice): Knex.Config {
  const { url, isDefault, root, environment } = choice;
  if (url !== undefined) return fromFlag(config, url, choice);
  if (config.connection) {
    const result = fromKnexfile(config, choice);
    const [schema = 'public'] = config.searchPath === undefined ? (schemasOf(result.connection) ?? []) : [];
    if (schema !== 'public') {
      choice.warn(
        `knex ignores the schema "${schema}" in the URL in ${choice.source}, which seed uses. Pass the URL to configFromUrl.`,
      );
    }
    return withSchemaOfUrl(result, choice);
  }
  // A knexfile that has the key meant some other variable, which is not set. That must not become DATABASE_URL.
  const hasOwn = 'connection' in config || Boolean(config.connectionPool);
  const variable = process.env.DATABASE_URL;
  if (hasOwn || !isDefault || !variable) return config;
  return withSchemaOfUrl(withUrl(config, variable, { source: 'DATABASE_URL', base: root }, environment), choice);
}
