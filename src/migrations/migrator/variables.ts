// The environment variables by which a `migrator` finds the database.
import { readUrl } from '../../config/connection/url.js';
import { SeedError } from '../../errors/seed-error.js';
import type { Context } from '../../models/context.js';

interface Place {
  /** The database's name, or its file. */
  name: unknown;
  host: unknown;
  port: unknown;
}

function placeOf(settings: unknown): Place {
  const { database, filename, host, port } = (settings ?? {}) as Record<string, unknown>;
  return { name: database ?? filename, host, port };
}

function placeInUrl(url: string | undefined, base: string): Place | undefined {
  if (!url?.includes(':')) return undefined;
  try {
    const source = { source: 'A variable', base };
    const { driver, settings } = readUrl(url, source);
    return placeOf(driver.complete(settings, source, new Map()));
  } catch {
    // Most variables hold no database's URL.
    return undefined;
  }
}

/**
 * A tool's settings may read a second URL, such as Prisma's usual DIRECT_URL. When the run is not on the project's usual
 * database, as in a check, each variable that names the usual one must lead to the run's database too.
 */
export function migratorVariables({ config, database }: Context): { DATABASE_URL: string } {
  const { url } = database;
  if (url === undefined) {
    const problem = 'seed.migrator needs a URL for the database, and one in memory or behind a pool has none.';
    throw new SeedError(problem, { code: 'SEED_SETTINGS' });
  }
  const variables = { DATABASE_URL: url };
  const actual = placeInUrl(url, config.root);
  const inEnvironment = placeInUrl(process.env.DATABASE_URL, config.root);
  const displacedNames = [
    JSON.stringify(inEnvironment) === JSON.stringify(actual) ? undefined : inEnvironment?.name,
    placeOf(database.standsInFor).name,
  ].filter((name) => name !== undefined);
  if (displacedNames.length === 0) return variables;

  const isDisplaced = (name: string): boolean =>
    displacedNames.some((displaced) => displaced === placeInUrl(process.env[name], config.root)?.name);
  const redirected = Object.keys(process.env).filter(isDisplaced);
  return { ...Object.fromEntries(redirected.map((name) => [name, url])), ...variables };
}
