import { postMigrate, preMigrate } from '../signals/step.js';
import path from 'node:path';
import { withScratchDatabase } from '../backends/scratch.js';
import { groupBy } from '../collections/group-by.js';
import { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import { FixtureFinder, type FixtureFile } from '../formats/find.js';
import { installRows } from '../initial-data/install.js';
import { installedRows } from '../initial-data/step.js';
import { loadFixtures } from '../load/loader.js';
import type { Context, Workspace } from '../models/context.js';
import { Models } from '../models/models.js';
import { Handlers } from '../signals/handlers.js';
import { runHooks } from '../hooks/run.js';
import { withLock, type Run } from '../run/lock.js';
import { takeStock } from './migrate.js';
import { runMigrations } from '../migrations/run.js';

export interface CheckReport {
  /** The fixtures that were tried. */
  fixtures: string[];
  /** Each starts with its file, and its line where it has one. */
  faults: string[];
}

class Undo extends Error {}

/** A folder below a fixture folder is one label, so its files are tried together. */
function labelsOf({ config }: Context, files: FixtureFile[]): FixtureFile[][] {
  const labelOf = (file: FixtureFile): string => {
    const home =
      (file.app?.fixtureDirs ?? config.fixtureDirs).find((folder) => file.path.startsWith(folder + path.sep)) ?? '';
    return path.join(home, path.relative(home, file.path).split(path.sep)[0] ?? '');
  };
  return [...groupBy(files, labelOf).values()];
}

async function checkIn(run: Run, faults: Set<string>, fixtures: string[]): Promise<void> {
  const { database, config, log } = run;
  const onFault = (message: string): void => void faults.add(message);
  const noting = (work: () => Promise<unknown>): Promise<unknown> =>
    work().catch((error: unknown) => {
      if (error instanceof SeedError) onFault(error.message);
      else if (!(error instanceof Undo)) throw error;
    });
  const state = await takeStock(run);
  const handlers = await Handlers.load(run, { verbosity: 0 });
  await preMigrate(run, handlers);
  await runMigrations(run, state, state.plan({}));
  await database.session((session) => session.sequences.raiseSequences());
  await runHooks(run, { behind: [], onFault });

  const models = await database.session((session) => Models.read(session, config));
  await noting(() => Promise.resolve().then(() => models.check(log)));
  const attempt = (work: (workspace: Workspace) => Promise<unknown>): Promise<unknown> =>
    noting(() => database.session((session) => session.transaction('write', () => work({ ...run, session, models }))));
  const finder = new FixtureFinder(config);
  const initial = finder.initialData();
  await attempt((workspace) =>
    installRows(workspace, initial, { installed: installedRows(workspace.session), mayPrune: false, onFault }),
  );
  // Fixtures may refer to rows that handlers make.
  await noting(() => postMigrate(run, handlers));
  const others = finder.all().filter((file) => !initial.some((other) => other.path === file.path));
  for (const files of labelsOf(run, others)) {
    await attempt(async (workspace) => {
      await loadFixtures(workspace, files, { onFault });
      throw new Undo();
    });
  }
  fixtures.push(...[...initial, ...others].map(({ shown }) => shown));
}

/** Installs the project in a throwaway database, and tries each fixture on top. */
export function check(context: Context): Promise<CheckReport> {
  const log = new Log(({ type, message }) => {
    context.log[type === 'warning' ? 'warn' : type === 'info' ? 'detail' : type](message);
  });
  return withScratchDatabase(context.database, async (database) => {
    const [faults, fixtures]: [Set<string>, string[]] = [new Set(), []];
    await withLock({ ...context, database, log }, {}, (run) => checkIn(run, faults, fixtures)).catch(
      (error: unknown) => {
        if (!(error instanceof SeedError)) throw error;
        faults.add(error.message.replace(/\n(It was rolled back|Part of ).*$/, ''));
      },
    );
    return { fixtures, faults: [...faults] };
  });
}
