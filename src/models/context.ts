import type { Database } from '../backends/database.js';
import type { Session } from '../backends/session.js';
import type { App } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import type { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import { Models } from './models.js';

/** What every command works with. */
export interface Context {
  config: ProjectConfig;
  database: Database;
  log: Log;
}

/** The same, inside a transaction whose schema has been read. */
export interface Workspace extends Context {
  session: Session;
  models: Models;
}

/** Runs `work` in one transaction on a database that exists already. */
export function withModels<Result>(
  context: Context,
  mode: 'read' | 'write',
  work: (workspace: Workspace) => Promise<Result>,
  behind?: App[],
): Promise<Result> {
  const { config, database, log } = context;
  if (database.isAbsent) {
    throw new SeedError(`Cannot open ${database.description}: it does not exist. Run seed migrate first.`);
  }
  return database.session((session) =>
    session.transaction(mode, async () => {
      const result = await work({
        ...context,
        session,
        models: (await Models.read(session, config)).check(log, behind),
      });
      database.throwIfStopped();
      return result;
    }),
  );
}
