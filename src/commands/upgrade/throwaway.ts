import { withScratchDatabase } from '../../backends/scratch.js';
import type { ProjectConfig } from '../../config/project-config.js';
import type { Context } from '../../models/context.js';

/** The same configuration, with knex's history in this schema, or else beside the tables. */
export function withHistoryIn(schemaName: string | undefined, config: ProjectConfig): ProjectConfig {
  const { knex } = config;
  return { ...config, knex: { ...knex, migrations: { ...knex.migrations, schemaName } } };
}

/** Runs `work` with a new, empty database in place of the context's own, and drops that afterwards. */
export function withThrowaway<Result>(context: Context, work: (scratch: Context) => Promise<Result>): Promise<Result> {
  const { config } = context;
  context.database.throwIfStopped();
  return withScratchDatabase(context.database, async (database) => {
    if (!config.knex.migrations?.schemaName) return work({ ...context, database });
    // Where a database has no schemas inside it, that setting names a whole database, which may be production's.
    const hasSchemas = (await database.session((session) => session.catalog.searchPath())) !== '';
    return work({ ...context, database, config: hasSchemas ? config : withHistoryIn(undefined, config) });
  });
}
