import type { Knex } from 'knex';
import { Database } from '../backends/database.js';
import type { ProjectConfig } from '../config/project-config.js';
import type { SeedConfig } from '../config/types.js';
import { SeedError } from '../errors/seed-error.js';
import { toSeedError } from './error-codes.js';

/** A project's database, or the reason why it has none. Only a command that needs a database fails for that reason. */
export type Connection = Database | SeedError;

function noConnectionError({ knex, alias, knexfile, source }: ProjectConfig): SeedError {
  if (!knexfile) {
    const message = 'There is no knexfile here. Run seed init, set DATABASE_URL, or pass --url.';
    return new SeedError(message, { code: 'SEED_SETTINGS' });
  }
  // A `connection` that is there but empty has most likely been read from a variable that is not set.
  const remedy = 'connection' in knex ? 'Set the variable that it reads' : 'Set one';
  const message = `${source} gives no connection for the database "${alias}". ${remedy}, or pass --url.`;
  return new SeedError(message, { code: 'SEED_SETTINGS', file: source });
}

/** Prepares the caller's knex instance, or else the configured database. It doesn't connect yet. */
export async function openConnection(config: ProjectConfig, callersKnex: Knex | undefined): Promise<Connection> {
  if (callersKnex) return Database.adopt(callersKnex);
  if (config.connectionFault) return toSeedError(config.connectionFault, 'SEED_SETTINGS');
  if (!config.knex.connection && !config.knex.connectionPool) return noConnectionError(config);
  try {
    // `getOrCreate` finds the settings there, as it does in an instance that the application makes from the knexfile.
    const withSettings: SeedConfig = { ...config.knex, seed: config.settings };
    return await Database.open(withSettings);
  } catch (error) {
    if (error instanceof SeedError) return toSeedError(error, 'SEED_SETTINGS');
    throw error;
  }
}
