import type { Database } from '../backends/database.js';
import { backendNamed } from '../backends/index.js';
import { withMemoryDatabase } from '../backends/scratch.js';
import type { ProjectConfig } from '../config/project-config.js';
import { messageOf } from '../errors/seed-error.js';
import { compareScopes, hooksOf, type Hook } from '../hooks/hook.js';
import { matchInOrder, type Matches } from '../hooks/match.js';
import { appsNamed, printHooks, type SqlOptions, type SqlText } from '../install/sql-text.js';
import { findMigrations, loadMigration } from '../migrations/files.js';
import type { OfflineContext } from '../models/context.js';
import { Models } from '../models/models.js';

export interface HookSqlOptions extends SqlOptions {
  /** Print another backend's hooks than the database's. */
  backend?: string;
}

/** The SQL of these apps' hooks. `getDatabase` throws in a project that has none, which `options.backend` allows. */
export async function sqlcustom(
  context: OfflineContext,
  getDatabase: () => Database,
  names: string[],
  options: HookSqlOptions,
): Promise<SqlText> {
  const { config, log } = context;
  const apps = appsNamed(config, names);
  const backend = options.backend === undefined ? getDatabase().backend : await backendNamed(options.backend);
  const hooks = hooksOf(apps, { root: config.root, backend, log });
  const ordered = await inRunningOrder(context, getDatabase, hooks);
  return printHooks(ordered, backend.script, options);
}

function compareNames(a: Hook, b: Hook): number {
  if (a.app !== b.app) return 0;
  if (a.name === b.name) return compareScopes(a, b);
  return a.name < b.name ? -1 : 1;
}

/** Hooks run in the order of their tables' references, which takes a schema: the live one, if it has those tables. */
async function inRunningOrder(context: OfflineContext, getDatabase: () => Database, hooks: Hook[]): Promise<Hook[]> {
  const { config } = context;
  const byName = hooks.toSorted(compareNames);
  if (new Set(hooks.map(({ name }) => name)).size < 2) return byName;
  const match = (models: Models | undefined): Matches =>
    models ? matchInOrder(byName, models) : { matched: [], unmatched: byName };

  let matches = match(await liveModels(config, getDatabase));
  if (matches.unmatched.length > 0) {
    const rehearsed = match(await rehearsedModels(context));
    if (rehearsed.matched.length > matches.matched.length) matches = rehearsed;
  }
  const all = [...matches.matched.map(({ hook }) => hook), ...matches.unmatched];
  return all.sort((a, b) => config.apps.indexOf(a.app) - config.apps.indexOf(b.app));
}

/** The database's schema, if there is a database and it answers. */
async function liveModels(config: ProjectConfig, getDatabase: () => Database): Promise<Models | undefined> {
  try {
    return await getDatabase().reading((database) => database.session((session) => Models.read(session, config)));
  } catch {
    return undefined;
  }
}

/** The schema that the migrations give in a SQLite database in memory. */
async function rehearsedModels({ config, log }: OfflineContext): Promise<Models | undefined> {
  async function rehearse(database: Database): Promise<Models> {
    await database.connect();
    const files = await findMigrations({ config, log });
    for (const file of [...files.values()].flat()) {
      try {
        const module = await loadMigration(file, config);
        await module.up(database.knex);
      } catch {
        // A migration that needs its own kind of database is passed over.
      }
    }
    return database.session((session) => Models.read(session, config));
  }
  try {
    return await withMemoryDatabase(config.knex, rehearse);
  } catch (error) {
    // A project on a server need not have SQLite's driver.
    log.warn(`Hooks whose tables are not in the database are printed by name, not by reference. ${messageOf(error)}`);
    return undefined;
  }
}
