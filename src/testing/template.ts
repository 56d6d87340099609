import { setTimeout as sleep } from 'node:timers/promises';
import type { Server } from '../backends/backend.js';
import { cannotCreate } from '../backends/scratch.js';
import { findFixtures, loaddata } from '../commands/loaddata.js';
import type { Context } from '../models/context.js';
import { digest, fixturesFingerprint, installFingerprint } from './fingerprint.js';

const WEEK = 7 * 86_400_000;

/** `seed_tpl_<week>_<project>_<install>`, and for one with fixtures, `_<labels>_<fixtures>`. */
const NAME = /^seed_tpl_(\d+)_([\da-f]{8})_([\da-f]{12})(?:_([\da-f]{8})_[\da-f]{8})?$/;

/** A template is outdated by a newer one of the same project, or by age, which clears away those of deleted projects. */
function isOutdated(name: string, by: string): boolean {
  const [, week, project, install, labels] = NAME.exec(name) ?? [];
  const [, thisWeek, ownProject, ownInstall, ownLabels] = NAME.exec(by) ?? [];
  if (week === undefined || name === by) return false;
  if (Number(week) < Number(thisWeek) - 1) return true;
  return project === ownProject && (install !== ownInstall || (week === thisWeek && labels === ownLabels));
}

async function build(
  context: Context,
  server: Server,
  name: string,
  make: () => Promise<void>,
  fill: (inside: Context) => Promise<unknown>,
): Promise<void> {
  if (await server.isSealed(name)) return;
  for (const other of (await server.list()).filter((one) => isOutdated(one, name))) {
    await server.drop(other).catch(() => undefined);
  }
  // One that is there but not sealed is what a crashed run left.
  await server.drop(name);
  await make().catch(cannotCreate);
  try {
    const database = await context.database.sibling(server.settingsFor(name));
    await fill({ ...context, database }).finally(() => database.close());
    await server.seal(name);
  } catch (error) {
    await server.drop(name);
    throw error;
  }
}

/** The name of a template that has the project installed and these fixtures loaded. One worker builds it while the others wait. */
export async function ensureTemplate(context: Context, server: Server, fixtures: string[]): Promise<string> {
  const { config } = context;
  const project = digest([config.root, config.knexfile, config.alias, context.database.description], 8);
  const base = `seed_tpl_${Math.floor(Date.now() / WEEK)}_${project}_${installFingerprint(config)}`;
  const files = await findFixtures(context, fixtures);
  const name =
    files.length > 0
      ? `${base}_${digest(
          files.map(({ path }) => path),
          8,
        )}_${fixturesFingerprint(config, files)}`
      : base;
  while (!(await server.isSealed(name))) {
    if (!(await server.tryLock())) {
      await sleep(25);
      continue;
    }
    const { migrate } = await import('../commands/migrate.js');
    await build(
      context,
      server,
      base,
      () => server.create(base),
      (inside) => migrate(inside, { verbosity: 0 }),
    );
    await build(
      context,
      server,
      name,
      () => server.copy(base, name),
      (inside) => loaddata(inside, fixtures, {}),
    );
    break;
  }
  return name;
}
