import type { Database } from '../backends/database.js';
import { withScratchDatabase } from '../backends/scratch.js';
import type { ProjectConfig } from '../config/project-config.js';
import type { Context } from '../models/context.js';

/** The same configuration, with knex's history in this schema, or else beside the tables. */
export function withHistoryIn(schemaName: string | undefined, config: ProjectConfig): ProjectConfig {
  const { knex } = config;
  return { ...config, knex: { ...knex, migrations: { ...knex.migrations, schemaName } } };
}

/** The context for installing the project in a throwaway database, from which nothing leads to the configured one. */
export async function throwawayContext(context: Context, database: Database): Promise<Context> {
  const { config } = context;
  if (!config.knex.migrations?.schemaName) return { ...context, database };
  // Where a database has no schemas inside it, that setting names a whole database, which may be production's.
  const hasSchemas = (await database.session((session) => session.catalog.searchPath())) !== '';
  return { ...context, database, config: hasSchemas ? config : withHistoryIn(undefined, config) };
}

/** Runs `work` with a new, empty database in place of the context's own, and drops that afterwards. */
export function withThrowaway<Result>(context: Context, work: (scratch: Context) => Promise<Result>): Promise<Result> {
  context.database.throwIfStopped();
  return withScratchDatabase(context.database, async (database) => work(await throwawayContext(context, database)));
}
