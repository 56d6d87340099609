import type { Database } from '../backends/database.js';
import type { Session, TransactionMode } from '../backends/session.js';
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

/** What a command works with that needs no database. */
export type OfflineContext = Omit<Context, 'database'>;

/** A context inside a transaction whose schema has been read. */
export interface Workspace extends Context {
  session: Session;
  models: Models;
}

/** Runs `work` in one transaction on a database that exists already. The settings of apps in `behind` are not checked. */
export function withModels<Result>(
  context: Context,
  mode: TransactionMode,
  work: (workspace: Workspace) => Promise<Result>,
  behind?: App[],
): Promise<Result> {
  const { config, database, log } = context;
  if (database.isAbsent) {
    throw new SeedError(`Cannot open ${database.description}: it does not exist. Run seed migrate first.`, {
      code: 'SEED_CONNECTION',
    });
  }
  return database.session((session) =>
    session.transaction(mode, async () => {
      const models = await Models.read(session, config);
      models.check(log, behind);
      const result = await work({ ...context, session, models });
      database.throwIfStopped();
      return result;
    }),
  );
}
