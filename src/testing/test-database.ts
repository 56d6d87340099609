import { randomBytes } from 'node:crypto';
import type { Knex } from 'knex';
import type { Server } from '../backends/backend.js';
import type { Database } from '../backends/database.js';
import { cannotCreateError, dropAbandoned, scratchName, withServer } from '../backends/scratch.js';
import type { ConfigOptions } from '../config/project-config.js';
import type { Context } from '../models/context.js';
import { ensureTemplate } from './template.js';

/** The project's database says only which server to use. It is never touched. */
export interface TestDatabaseOptions extends Omit<ConfigOptions, 'knex'> {
  /** Labels to load after the install, as `loaddata` takes them. */
  fixtures?: string[];
}

/** A fully installed database of its own. */
export interface TestDatabase extends AsyncDisposable {
  /** A knex instance with the project's configuration, connected to this database. */
  readonly knex: Knex;
  /** A URL for this database, to give to the code under test. */
  readonly url: string;
  /** Puts rows and sequences back as they were at the start. */
  reset(): Promise<void>;
  /** Closes `knex` and drops the database. */
  close(): Promise<void>;
}

/** How long a reset waits for the test's last queries, before it ends their connections. */
const RESET_GRACE_MS = 1000;

/** A new copy of a template. */
interface Copy {
  template: string;
  url: string;
  database: Database;
}

async function copyTemplate(context: Context, server: Server, fixtures: string[], name: string): Promise<Copy> {
  await dropAbandoned(server);
  const template = await ensureTemplate(context, server, fixtures);
  try {
    await server.copy(template, name);
  } catch (error) {
    // A user who may not make the database may not drop it either.
    await server.drop(name).catch(() => undefined);
    throw await cannotCreateError(server, error);
  }
  const database = await context.database.sibling(server.settingsFor(name));
  // The code under test is then the migrator's own client, which reads the URL that the migrator does.
  const url = context.config.settings.migrator ? (database.url as string) : server.urlFor(name);
  return { template, url, database };
}

/** With `keep`, the database outlives `close`, and has a name that no later run takes for abandoned. */
export async function makeTestDatabase(
  context: Context,
  fixtures: string[],
  { keep = false } = {},
): Promise<TestDatabase> {
  const name = keep ? `seed_kept_${randomBytes(4).toString('hex')}` : scratchName();
  const { template, url, database } = await withServer(context.database, (server) =>
    copyTemplate(context, server, fixtures, name),
  );

  async function restore(): Promise<void> {
    await database.reclaim(RESET_GRACE_MS);
    await database.session((session) => session.restore(template));
  }

  async function closeAndDrop(): Promise<void> {
    await database.reclaim();
    await database.close();
    if (!keep) await withServer(context.database, (server) => server.drop(name));
  }

  let lastReset = Promise.resolve();
  function reset(): Promise<void> {
    // Resets take turns, and one that fails doesn't stop the next.
    lastReset = lastReset.then(restore, restore);
    return lastReset;
  }

  let closing: Promise<void> | undefined;
  function close(): Promise<void> {
    closing ??= closeAndDrop();
    return closing;
  }

  return { knex: database.knex, url, reset, close, [Symbol.asyncDispose]: close };
}
