// Reconciles the schemas that a URL names with knex's `searchPath` setting.
import type { Knex } from 'knex';
import { isSettings, URL_DETAILS, type ConnectionSettings } from './settings.js';

interface Knexfile {
  /** What messages call the knexfile. */
  source: string;
  warn: (message: string) => void;
}

const schemasOf = (connection: unknown): string[] | undefined =>
  isSettings(connection) ? connection[URL_DETAILS]?.schemas : undefined;

const firstSchemaOf = ({ searchPath }: Knex.Config): string | undefined => [searchPath].flat()[0];

/** A knexfile's own `searchPath` is what knex would use, so it beats the schema in the knexfile's URL. */
export function withSearchPathOfUrl(config: Knex.Config, { source, warn }: Knexfile): Knex.Config {
  const schemas = schemasOf(config.connection);
  if (!schemas) return config;
  const configured = firstSchemaOf(config);
  if (configured === undefined) return { ...config, searchPath: schemas };
  if (configured !== schemas[0]) {
    warn(
      `The URL names the schema "${schemas[0]}", but the searchPath in ${source} has "${configured}", which is used.`,
    );
  }
  return config;
}

/** knex's own command reads the same knexfile, and would work in another schema. */
export function warnIfKnexIgnoresSchema(config: Knex.Config, { source, warn }: Knexfile): void {
  if (config.searchPath !== undefined) return;
  const schema = schemasOf(config.connection)?.[0];
  if (schema === undefined || schema === 'public') return;
  warn(`knex ignores the schema "${schema}" in the URL in ${source}, which seed uses. Pass the URL to configFromUrl.`);
}

/** The schema in `--url` beats the knexfile's. `config` has the flag's connection, and `original` the knexfile's. */
export function withSearchPathOfFlag(config: Knex.Config, original: Knex.Config): Knex.Config {
  const schemas = schemasOf(config.connection);
  if (schemas) return schemas[0] === firstSchemaOf(original) ? config : { ...config, searchPath: schemas };
  // A search path that came with the knexfile's own URL goes with that URL.
  const cameWithUrl = original.searchPath !== undefined && original.searchPath === schemasOf(original.connection);
  return cameWithUrl ? { ...config, searchPath: undefined } : config;
}

/** knex takes its search path before it calls a connection function, so a schema from there goes to the server itself. */
export function withSearchPathOption(settings: ConnectionSettings, schemas = schemasOf(settings)): ConnectionSettings {
  if (!schemas) return settings;
  const searchPath = schemas.map((schema) => `"${schema.replaceAll('"', '""')}"`).join();
  // In `options`, white space separates arguments unless a backslash escapes it.
  const escaped = searchPath.replace(/[\\\s]/g, '\\$&');
  const options = [settings.options, `-c search_path=${escaped}`].filter(Boolean);
  return { ...settings, options: options.join(' ') };
}
