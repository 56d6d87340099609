// A template is a database with the project installed, of which each test gets a copy.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Server } from '../backends/backend.js';
import { cannotCreateError } from '../backends/scratch.js';
import { findFixtures, loadLabels } from '../commands/loaddata.js';
import { checkEnvironmentName } from '../config/environments.js';
import { throwawayContext } from '../install/throwaway.js';
import type { Context } from '../models/context.js';
import { digest, fixturesFingerprint, installFingerprint } from './fingerprint.js';

const WEEK_MS = 7 * 86_400_000;
const LOCK_POLL_MS = 25;

/**
 * `seed_tpl_<week>_<project>_<install>`, and for a template with fixtures, `_<their paths>_<their content>` after that.
 * The week counts from 1970, and the other parts are hashes.
 */
const TEMPLATE_NAME = /^seed_tpl_(\d+)_([\da-f]{8})_([\da-f]{12})(?:_([\da-f]{8})_[\da-f]{8})?$/;

/** The part of a template's name that tells its project from the others on the same server. */
export function projectHash({ config, database }: Pick<Context, 'config' | 'database'>): string {
  return digest([config.root, config.knexfile, config.alias, database.description], 8);
}

/** The names of the template that has only the install, and of the one that has the fixtures too. */
async function templateNames(context: Context, fixtures: string[]): Promise<{ installed: string; loaded: string }> {
  const { config } = context;
  const week = Math.floor(Date.now() / WEEK_MS);
  checkEnvironmentName(config);
  const installed = `seed_tpl_${week}_${projectHash(context)}_${await installFingerprint(config)}`;
  const files = await findFixtures(context, fixtures);
  if (files.length === 0) return { installed, loaded: installed };
  const paths = files.map((file) => file.path);
  return { installed, loaded: `${installed}_${digest(paths, 8)}_${await fixturesFingerprint(config, files)}` };
}

function parseName(name: string): { week: number; project?: string; install?: string; paths?: string } | undefined {
  const [, week, project, install, paths] = TEMPLATE_NAME.exec(name) ?? [];
  return week === undefined ? undefined : { week: Number(week), project, install, paths };
}

/** A template is outdated by a newer one of the same project, or by age, which clears away those of deleted projects. */
function isOutdated(name: string, newestName: string): boolean {
  const template = parseName(name);
  const newest = parseName(newestName);
  if (!template || !newest || name === newestName) return false;
  // A run that began last week may still be using its template.
  if (template.week < newest.week - 1) return true;
  if (template.project !== newest.project) return false;
  if (template.install !== newest.install) return true;
  // The names differ, so these are the same fixtures with other content.
  return template.week === newest.week && template.paths === newest.paths;
}

async function dropOutdated(server: Server, newestName: string): Promise<void> {
  for (const name of await server.list()) {
    if (isOutdated(name, newestName)) await server.drop(name).catch(() => undefined);
  }
}

interface TemplateRecipe {
  name: string;
  create: () => Promise<void>;
  /** Gets a context whose database is the template. */
  fill: (context: Context) => Promise<unknown>;
}

/** Builds a template, unless it is there already. The caller holds the server's lock. */
async function build(context: Context, server: Server, { name, create, fill }: TemplateRecipe): Promise<void> {
  if (await server.isSealed(name)) return;
  await dropOutdated(server, name);
  try {
    // A template that is there but not sealed is what a crashed run left.
    await server.drop(name);
    await create();
  } catch (error) {
    throw await cannotCreateError(server, error);
  }
  try {
    const database = await context.database.sibling(server.settingsFor(name));
    await throwawayContext(context, database)
      .then(fill)
      .finally(() => database.close());
    await server.seal(name);
  } catch (error) {
    await server.drop(name);
    throw error;
  }
}

/**
 * The name of a template that has the project installed and these fixtures loaded. One worker builds it while the
 * others wait.
 */
export async function ensureTemplate(context: Context, server: Server, fixtures: string[]): Promise<string> {
  const { installed, loaded } = await templateNames(context, fixtures);
  for (;;) {
    if (await server.isSealed(loaded)) return loaded;
    if (await server.tryLock()) break;
    await sleep(LOCK_POLL_MS);
  }
  const { migrate } = await import('../commands/migrate.js');
  await build(context, server, {
    name: installed,
    create: () => server.create(installed),
    fill: (template) => migrate(template, { verbosity: 0 }),
  });
  await build(context, server, {
    name: loaded,
    create: () => server.copy(installed, loaded),
    fill: (template) => loadLabels(template, fixtures, {}),
  });
  return loaded;
}
