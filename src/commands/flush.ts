import { postMigrate } from '../signals/step.js';
import { NO_ROLLBACK } from '../errors/log.js';
import { SeedError, withOutcome } from '../errors/seed-error.js';
import { shorten } from '../errors/wording.js';
import { describeLoad } from '../load/describe.js';
import type { LoadReport } from '../load/report.js';
import { hookStore, rowStore, tableStore } from '../ledger/ledger.js';
import type { Context, Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import { Models } from '../models/models.js';
import { refuseIfReferred } from '../run/dependents.js';
import { Handlers, type HandlerOptions } from '../signals/handlers.js';
import { tablesNamed } from '../hooks/hook.js';
import { entryFor, matchHooks } from '../hooks/match.js';
import { projectHooks } from '../hooks/run.js';
import { loadInitialData } from '../initial-data/step.js';
import { withLock, type LockOptions, type Run } from '../run/lock.js';
import { takeStock } from './migrate.js';

export interface StartOverOptions extends LockOptions, HandlerOptions {}

export interface FlushReport {
  /** The models that were emptied. */
  models: string[];
  initialData: LoadReport;
  /** Hook files that had inserted rows, which are gone. */
  lostHooks: string[];
}

class Rehearsed extends Error {}

/** The apps' models. A schema off the search path may be another program's, unless we are known to have made the table. */
async function modelsToEmpty({ session, models, log }: Workspace): Promise<Model[]> {
  const made = (await tableStore.all(session)).filter(({ app }) => app).map((entry) => entry.table_name);
  const owned = models.all.filter(({ app }) => app);
  const left = owned.filter(({ table, settings }) => table.offPath && !settings.table && !made.includes(table.name));
  const names = shorten(left.map(({ table }) => table.name).join(', '), 200);
  if (names) log.warn(`These tables are outside the search path, and are left as they are: ${names}.`);
  return owned.filter((model) => !left.includes(model));
}

/** The hooks that have inserted rows, and the models that they are known to have filled. */
async function hooksWithRows(workspace: Workspace, doomed: Model[]): Promise<{ file: string; filled: Model[] }[]> {
  const entries = await hookStore.all(workspace.session);
  return matchHooks(projectHooks(workspace), workspace.models).matched.flatMap((pair) => {
    // An insert in a trigger's or a function's body has not been run by the hook.
    const writes = pair.hook.parsed.up.filter(({ head }) => !/^(create|alter|drop) /.test(head));
    const named = tablesNamed(writes, 'into|copy');
    const filled = doomed.filter(({ table }) => named.includes(table.name.toLowerCase().replace(/.*\./, '')));
    const callsCode = writes.some(({ head }) => /^(call|do|select) /.test(head) && !/set_config|setval/.test(head));
    return entryFor(entries, pair) && (filled.length > 0 || callsCode) ? { file: pair.hook.shown, filled } : [];
  });
}

/** The result restarts the counters that could not be restarted inside the transaction. */
async function empty(workspace: Workspace, doomed: Model[]): Promise<() => Promise<void>> {
  const { session } = workspace;
  await refuseIfReferred(workspace, doomed, 'Flush would not empty their table.');
  for (const { table } of doomed.filter((model) => model.table.cannotRollBack)) {
    workspace.log.warn(
      `The table ${table.name} is MyISAM or the like, and can't roll back. If this flush fails, its rows are gone.`,
      `${NO_ROLLBACK} ${table.name}`,
    );
  }
  const restart = await session.writer.emptyTables(doomed.map(({ table }) => table));
  const names = doomed.map(({ table }) => table.name);
  await rowStore.remove(
    session,
    names.map((name) => ({ table_name: name })),
    ['table_name'],
  );
  const entries = (await tableStore.all(session)).filter((entry) => names.includes(entry.table_name));
  await tableStore.put(
    session,
    entries.map((entry) => ({ ...entry, announced: 0 })),
  );
  return restart;
}

async function emptyAndReload(run: Run, workspace: Workspace): Promise<FlushReport> {
  const { database, log, session } = workspace;
  const doomed = await modelsToEmpty(workspace);
  const hooks = await hooksWithRows(workspace, doomed);
  const inOne = <Result>(outcome: string, work: () => Promise<Result>): Promise<Result> =>
    session
      .transaction('write', async () => {
        const result = await work();
        await run.fence(session);
        return result;
      })
      .catch((error: unknown) => {
        throw error instanceof Rehearsed ? error : withOutcome(error, log.outcome(outcome));
      });
  const reload = async (): Promise<LoadReport> => {
    await empty(workspace, doomed);
    return loadInitialData(workspace, { behind: [], lacking: hooks.flatMap(({ filled }) => filled) });
  };
  let outcome = 'Nothing was changed';
  if (!database.backend.hasTransactionalDdl) {
    // Restarting the counters commits here. A rehearsal first shows that the tables won't be left empty.
    await inOne(outcome, () => reload().then(() => Promise.reject(new Rehearsed()))).catch((error: unknown) => {
      if (!(error instanceof Rehearsed)) throw error;
    });
    await (
      await inOne(outcome, () => empty(workspace, doomed))
    )();
    outcome = 'The tables are empty until the next seed migrate';
  }
  const initialData = await inOne(outcome, reload);
  return { models: doomed.map(({ label }) => label), initialData, lostHooks: hooks.map(({ file }) => file) };
}

export async function flush(context: Context, options: StartOverOptions): Promise<FlushReport> {
  const handlers = await Handlers.load(context, options);
  return withLock(context, options, async (run) => {
    const [late] = (await takeStock(run)).behind();
    if (late) {
      throw new SeedError(
        `${late.name} is not at its last migration, so its initial data could not be reloaded. Run seed migrate first.`,
      );
    }
    const report = await run.database.session(async (session) =>
      emptyAndReload(run, { ...run, session, models: (await Models.read(session, run.config)).check(run.log) }),
    );
    describeLoad(report.initialData, run.log, 'Initial data');
    for (const file of report.lostHooks) {
      run.log.warn(`The rows that ${file} inserted could not be restored. seed reset runs an app's hooks again.`);
    }
    await postMigrate(run, handlers);
    return report;
  });
}
