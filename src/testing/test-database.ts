import { randomBytes } from 'node:crypto';
import type { Knex } from 'knex';
import { cannotCreate, dropAbandoned, scratchName, withServer } from '../backends/scratch.js';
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
  readonly knex: Knex;
  readonly url: string;
  /** Puts rows and sequences back as they were at the start. */
  reset(): Promise<void>;
  /** Closes `knex` and drops the database. */
  close(): Promise<void>;
}

/** With `keep`, it outlives `close`, and has a name that no later run takes for abandoned. */
export async function makeTestDatabase(
  context: Context,
  fixtures: string[],
  { keep = false } = {},
): Promise<TestDatabase> {
  const { database: configured } = context;
  const name = keep ? `seed_kept_${randomBytes(4).toString('hex')}` : scratchName();
  const { template, url, database } = await withServer(configured, async (server) => {
    await dropAbandoned(server);
    const source = await ensureTemplate(context, server, fixtures);
    await server.copy(source, name).catch((error: unknown) => server.drop(name).then(() => cannotCreate(error)));
    return { template: source, url: server.urlFor(name), database: await configured.sibling(server.settingsFor(name)) };
  });
  let resets = Promise.resolve();
  const reset = async (): Promise<void> => {
    await database.reclaim(1000);
    await database.session((session) => session.restore(template));
  };
  let closed: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    await database.reclaim();
    await database.close();
    if (!keep) await withServer(configured, (server) => server.drop(name));
  };
  return {
    knex: database.knex,
    url,
    reset: () => (resets = resets.then(reset, reset)),
    close: () => (closed ??= close()),
    [Symbol.asyncDispose]: () => (closed ??= close()),
  };
}
