import path from 'node:path';
import type { Knex } from 'knex';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { TimeZone } from '../values/temporal.js';
import { resolveApps, type App } from './apps.js';
import { chooseConnection } from './connection/choose.js';
import { Environment } from './environment.js';
import { chooseEnvironment, findKnexfile, readKnexfile } from './knexfile.js';
import { checkPlacement, checkReplaced } from './misplaced-settings.js';
import { checkSettings } from './settings.js';
import type { SeedConfig, SeedSettings } from './types.js';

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
  /** @internal The process has no other project. */
  ownsProcess?: boolean;
}

export interface ProjectConfig {
  root: string;
  cwd: string;
  knexfile: string | undefined;
  /** What to blame for a fault in the settings. */
  source: string;
  alias: string;
  knex: Knex.Config;
  /** Why the connection cannot be used. Only a command that needs a database fails for it. */
  connectionFault: SeedError | undefined;
  environment: Environment;
  /** What every command should say of the configuration. */
  warnings: string[];
  settings: SeedSettings;
  apps: App[];
  /** There is no list of apps, so `main` owns every table and shares knex's own history. */
  singleApp: boolean;
  fixtureDirs: string[];
  timeZone: TimeZone;
}

export const DEFAULT_ALIAS = 'default';

function configOfAlias({ seed, ...main }: SeedConfig, alias: string): Knex.Config {
  const other = seed?.databases?.[alias];
  if (other) return { migrations: main.migrations, seeds: main.seeds, ...other };
  if (alias === DEFAULT_ALIAS) return main;
  const known = [DEFAULT_ALIAS, ...Object.keys(seed?.databases ?? {})];
  throw new SeedError(
    `There is no database "${alias}".${suggest(alias, known) || ` The aliases are ${known.join(', ')}.`}`,
  );
}

/** Finds the knexfile, and runs none of its code. */
export function locateProject(options: ConfigOptions): Pick<ProjectConfig, 'cwd' | 'knexfile' | 'root'> {
  const cwd = path.resolve(options.cwd ?? '.');
  const knexfile = findKnexfile(cwd, options.knexfile);
  return { cwd, knexfile, root: knexfile ? path.dirname(knexfile) : cwd };
}

export async function loadProjectConfig(options: ConfigOptions): Promise<ProjectConfig> {
  const { cwd, knexfile, root } = locateProject(options);
  const environment = await Environment.read(root, knexfile, options);
  const own = (options.knex?.client as Knex.Client | undefined)?.config as SeedConfig | undefined;
  // A knex instance that was made from a knexfile carries its `seed` key along.
  const fromKnexfile = knexfile !== undefined && (options.knexfile !== undefined || !own?.seed);
  const exported = fromKnexfile ? await environment.evaluate(() => readKnexfile(knexfile)) : undefined;
  const source = fromKnexfile ? path.basename(knexfile) : 'The configuration';
  const alias = options.database ?? DEFAULT_ALIAS;
  const warnings: string[] = [];
  const warn = (message: string): void => void warnings.push(message);

  if (environment.withheld.length > 0) {
    warn(
      `${source} opens an env file of its own, so as under knex, it doesn't get ${environment.withheld.join(', ')} from .env.`,
    );
  }

  return environment.asKnexfile(() => {
    // As under knex, the knexfile may itself have set NODE_ENV.
    const env = options.env ?? (process.env.NODE_ENV || 'development');
    const { config, shared } = exported ? chooseEnvironment(exported, env, source) : { config: own ?? {}, shared: {} };
    checkPlacement(shared, source, warn);
    checkPlacement(config, source, warn);
    checkReplaced(shared, config, source, warn);
    const settings = checkSettings(config.seed, source);
    let knex = configOfAlias(config, alias);
    let connectionFault: SeedError | undefined;
    try {
      const choice = { url: options.url, isDefault: alias === DEFAULT_ALIAS, source, root, cwd, environment, warn };
      if (!options.knex) knex = chooseConnection(knex, choice);
    } catch (error) {
      if (!(error instanceof SeedError) || options.url !== undefined) throw error;
      connectionFault = error;
    }
    return {
      root,
      cwd,
      knexfile,
      source,
      alias,
      knex,
      connectionFault,
      environment,
      warnings,
      settings,
      apps: resolveApps(root, { ...knex, seed: settings }, source),
      singleApp: !settings.apps,
      fixtureDirs: (settings.fixtureDirs ?? []).map((folder) => path.resolve(root, folder)),
      timeZone: new TimeZone(settings.timeZone ?? 'UTC'),
    };
  });
}
