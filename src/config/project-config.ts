import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Knex } from 'knex';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { decodeAll, Decoder } from '../text/decode.js';
import { TimeZone } from '../values/temporal.js';
import { isRawObject } from '../values/types.js';
import { resolveApps, type App } from './apps.js';
import { isFile } from './files.js';
import { defaultExport, findModule, importModule } from './modules.js';
import { checkSettings } from './settings.js';
import { collectHandlers } from './signals.js';
import type { SeedConfig, SeedSettings } from './types.js';
import { connectionFromUrl } from './url.js';

/** Where a project and its database are. */
export interface ConfigOptions {
  /** The knexfile's path. By default, the nearest one at or above `cwd`. */
  knexfile?: string;
  /** The folder that relative paths start from. The default is the process's. */
  cwd?: string;
  /** The knexfile's environment. The default is `NODE_ENV`, else `development`. */
  env?: string;
  /** An alias from `seed.databases`. */
  database?: string;
  /** A database URL, which beats the knexfile's connection. */
  url?: string;
  /** The caller's own knex instance, which beats both. Closing the project leaves it open. */
  knex?: Knex;
}

export interface ProjectConfig {
  root: string;
  cwd: string;
  knexfile: string | undefined;
  /** What to blame for a fault in the settings. */
  source: string;
  alias: string;
  knex: Knex.Config;
  settings: SeedSettings;
  apps: App[];
  /** There is no list of apps, so `main` owns every table and shares knex's own history. */
  singleApp: boolean;
  fixtureDirs: string[];
  timeZone: TimeZone;
}

export const DEFAULT_ALIAS = 'default';

function findKnexfile(cwd: string, given: string | undefined): string | undefined {
  if (given !== undefined) {
    const file = path.resolve(cwd, given);
    if (!isFile(file)) throw new SeedError(`The knexfile ${given} does not exist.`);
    return file;
  }
  for (let folder = cwd; ; folder = path.dirname(folder)) {
    const file = findModule(path.join(folder, 'knexfile'));
    // A knexfile above the nearest package.json is another project's.
    if (file || isFile(path.join(folder, 'package.json')) || folder === path.dirname(folder)) return file;
  }
}

async function readDotenv(folder: string): Promise<void> {
  const file = path.join(folder, '.env');
  if (!isFile(file)) return;
  const { parse } = await import('dotenv');
  const variables = parse(decodeAll(readFileSync(file), new Decoder('.env', () => undefined)));
  for (const [name, value] of Object.entries(variables)) process.env[name] ??= value;
}

async function readKnexfile(file: string, env: string): Promise<SeedConfig> {
  const name = path.basename(file);
  const exported = await collectHandlers(file, async () => {
    const value = defaultExport(await importModule(path.dirname(file), file));
    try {
      return await (typeof value === 'function' ? (value as () => unknown)() : value);
    } catch (error) {
      throw new SeedError(`${name} failed: ${messageOf(error)}`, { cause: error });
    }
  });
  if (typeof exported !== 'object' || exported === null) throw new SeedError(`${name} exports no configuration.`);
  const all = exported as Record<string, unknown>;
  const isConfig = (value: unknown): boolean =>
    isRawObject(value) && ('client' in value || 'connection' in value || 'seed' in value);
  const environments = Object.keys(all).filter((key) => isConfig(all[key]) && key !== 'connection');
  if (environments.includes(env)) return { seed: all.seed, ...(all[env] as SeedConfig) } as SeedConfig;
  if (environments.length === 0 || 'client' in all) return { ...all };
  const hint = suggest(env, environments) || ` It has ${environments.join(', ')}.`;
  throw new SeedError(`${name} has no environment "${env}".${hint}`);
}

/** Makes a SQLite path independent of the folder that the command runs in. */
function anchored(config: Knex.Config, root: string): Knex.Config {
  const { connection, client } = config;
  if (typeof connection === 'string') {
    const isUrl = /^(sqlite3?|file):/.test(connection) || client === undefined;
    if (isUrl) return { ...config, ...connectionFromUrl(connection, root) };
    return typeof client === 'string' && client.includes('sqlite')
      ? anchored({ ...config, connection: { filename: connection } }, root)
      : config;
  }
  if (typeof connection !== 'object' || !('filename' in connection) || !connection.filename) return config;
  if (connection.filename === ':memory:') return config;
  return { ...config, connection: { ...connection, filename: path.resolve(root, connection.filename) } };
}

function withUrl(config: Knex.Config, url: string, base: string): Knex.Config {
  const target = connectionFromUrl(url, base);
  const family = (client: unknown): string =>
    String(client)
      .replace(/^better-|\d$/, '')
      .replace(/^postgres(ql)?$/, 'pg');
  if (config.client === undefined || family(config.client) === family(target.client)) return { ...config, ...target };
  // A pool hook is written for one driver.
  return { ...config, ...target, pool: undefined, useNullAsDefault: undefined };
}

function chooseDatabase(
  config: SeedConfig,
  options: ConfigOptions,
  { root, cwd }: { root: string; cwd: string },
): Knex.Config {
  const { seed, ...main } = config;
  const alias = options.database ?? DEFAULT_ALIAS;
  const other = seed?.databases?.[alias];
  if (!other && alias !== DEFAULT_ALIAS) {
    const known = [DEFAULT_ALIAS, ...Object.keys(seed?.databases ?? {})];
    throw new SeedError(
      `There is no database "${alias}".${suggest(alias, known) || ` The aliases are ${known.join(', ')}.`}`,
    );
  }
  const chosen = other ? { migrations: main.migrations, seeds: main.seeds, ...other } : main;
  if (options.knex) return chosen;
  if (options.url !== undefined) return withUrl(chosen, options.url, cwd);
  if (chosen.connection) return anchored(chosen, root);
  // DATABASE_URL is the default database, so another alias must never fall back on it.
  if (process.env.DATABASE_URL && alias === DEFAULT_ALIAS) return withUrl(chosen, process.env.DATABASE_URL, root);
  return chosen;
}

export async function loadProjectConfig(options: ConfigOptions): Promise<ProjectConfig> {
  const cwd = path.resolve(options.cwd ?? '.');
  const own = (options.knex?.client as Knex.Client | undefined)?.config as SeedConfig | undefined;
  const knexfile = findKnexfile(cwd, options.knexfile);
  const root = knexfile ? path.dirname(knexfile) : cwd;
  await readDotenv(root);

  const env = options.env ?? (process.env.NODE_ENV || 'development');
  // A knex instance that was made from a knexfile carries its `seed` key along.
  const fromKnexfile = knexfile !== undefined && (options.knexfile !== undefined || !own?.seed);
  const config = fromKnexfile ? await readKnexfile(knexfile, env) : (own ?? {});
  const source = fromKnexfile ? path.basename(knexfile) : 'The configuration';
  const settings = checkSettings(config.seed, source);
  const knex = chooseDatabase(config, options, { root, cwd });
  return {
    root,
    cwd,
    knexfile,
    source,
    alias: options.database ?? DEFAULT_ALIAS,
    knex,
    settings,
    apps: resolveApps(root, { ...knex, seed: settings }, source),
    singleApp: !settings.apps,
    fixtureDirs: (settings.fixtureDirs ?? []).map((folder) => path.resolve(root, folder)),
    timeZone: new TimeZone(settings.timeZone ?? 'UTC'),
  };
}
