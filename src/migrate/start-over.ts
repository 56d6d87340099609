import type { Session } from '../backends/session.js';
import { findApp, type App } from '../config/apps.js';
import { SeedError, UsageError, withOutcome } from '../errors/seed-error.js';
import { Baseline, cellsOf } from '../fixtures/load/baseline.js';
import { describeLoad } from '../fixtures/load/describe.js';
import { identityPicker, isValue } from '../fixtures/load/entry.js';
import type { LoadReport } from '../fixtures/load/report.js';
import { Storage } from '../fixtures/storage/storage.js';
import { hookStore, rowStore, tableStore } from '../ledger/ledger.js';
import type { Model } from '../models/model.js';
import { Models } from '../models/models.js';
import { sameValue } from '../values/write.js';
import type { Context } from '../models/context.js';
import { Handlers, type HandlerOptions } from './handlers.js';
import { tablesNamed } from './hooks/hook.js';
import { entryFor, matchHooks } from './hooks/match.js';
import { projectHooks } from './hooks/run.js';
import { loadInitialData } from './initial-data.js';
import { withLock, type LockOptions, type Run } from './lock.js';
import { install, reportOf, takeStock, type MigrateReport } from './migrate.js';
import { runMigrations } from './migrations.js';

export interface StartOverOptions extends LockOptions, HandlerOptions {}

export interface FlushReport {
  /** The models that were emptied. */
  models: string[];
  initialData: LoadReport;
  /** Hook files that had inserted rows, which are gone. */
  lostHooks: string[];
}

/** The first model outside `doomed` that has a row which refers to one inside. */
async function outsideReference(
  { session, sql }: { session: Session; sql: (name: string) => string },
  doomed: Model[],
): Promise<string | undefined> {
  for (const { model, columns, target } of doomed.flatMap(({ referencedBy }) => referencedBy)) {
    if (doomed.includes(model)) continue;
    const where = (): string => columns.map(({ name }) => `t.${sql(name)} is not null`).join(' and ');
    if ((await session.all(model.table, { columns, where, limit: 1 })).length > 0)
      return `Rows of ${model.label} refer to ${target.label}.`;
  }
  return undefined;
}

async function refuseIfNeeded({ database }: Run, session: Session, doomed: Model[], advice: string): Promise<void> {
  const problem = await outsideReference({ session, sql: (name) => database.backend.sql.quote(name) }, doomed);
  if (problem) throw new SeedError(`${problem} ${advice}`);
}

class Rehearsed extends Error {}

/** Empties the apps' tables, and says which tables lose rows that a hook had inserted. */
async function empty(
  run: Run,
  session: Session,
  models: Models,
  lost: Set<string>,
): Promise<{ lacking: Model[]; restart: () => Promise<void> }> {
  const doomed = models.all.filter(({ app }) => app);
  await refuseIfNeeded(run, session, doomed, 'They belong to no app, so flush would not empty them.');
  const entries = await hookStore.all(session);
  const lacking = matchHooks(projectHooks(run), models).matched.flatMap((pair) => {
    // An insert in a trigger's or a function's body has not been run by the hook.
    const writes = pair.hook.parsed.up.filter(
      ({ head }) => !/^(create|alter|drop) /.test(head) || /^create table/.test(head),
    );
    const filled = tablesNamed(writes, 'into|copy').flatMap((name) =>
      doomed.filter(({ table }) => table.name.toLowerCase().split('.').at(-1) === name),
    );
    if (
      entryFor(entries, pair) &&
      (filled.length > 0 ||
        writes.some(({ head }) => /^(call|do|select) /.test(head) && !/set_config|setval/.test(head)))
    )
      lost.add(pair.hook.shown);
    return filled;
  });
  const restart = await session.emptyTables(doomed.map(({ table }) => table));
  const keys = doomed.map(({ table }) => ({ table_name: table.name }));
  await rowStore.remove(session, keys, ['table_name']);
  await tableStore.put(
    session,
    (await tableStore.all(session)).map((entry) => ({ ...entry, announced: 0 })),
  );
  return { lacking, restart };
}

async function emptyAndReload(run: Run): Promise<FlushReport> {
  const { database, config, log } = run;
  const lost = new Set<string>();
  return database.session(async (session) => {
    const models = (await Models.read(session, config)).check(log);
    const inOne = <Result>(work: () => Promise<Result>): Promise<Result> =>
      session.transaction('write', async () => {
        const result = await work();
        await run.fence(session);
        return result;
      });
    const reload = async (): Promise<LoadReport> =>
      loadInitialData(
        { ...run, session, models },
        { behind: [], lacking: (await empty(run, session, models, lost)).lacking },
      );
    if (!database.backend.hasTransactionalDdl) {
      // Restarting the counters commits here. A rehearsal first shows that the tables won't be left empty.
      await inOne(() => reload().then(() => Promise.reject(new Rehearsed()))).catch((error: unknown) => {
        if (!(error instanceof Rehearsed)) throw withOutcome(error, log.outcome('Nothing was changed'));
      });
      await (await inOne(() => empty(run, session, models, lost))).restart();
    }
    const initialData = await inOne(reload).catch((error: unknown) => {
      throw withOutcome(
        error,
        database.backend.hasTransactionalDdl ? 'Nothing was changed.' : 'The tables are empty. Run seed migrate.',
      );
    });
    return { models: models.all.filter(({ app }) => app).map(({ label }) => label), initialData, lostHooks: [...lost] };
  });
}

export async function flush(context: Context, options: StartOverOptions): Promise<FlushReport> {
  const handlers = await Handlers.load(context, options);
  return withLock(context, options, async (run) => {
    const [late] = (await takeStock(run)).behind();
    if (late)
      throw new SeedError(
        `${late.name} is not at its last migration, so its initial data could not be reloaded. Run seed migrate first.`,
      );
    const report = await emptyAndReload(run);
    describeLoad(report.initialData, run.log, 'Initial data');
    for (const file of report.lostHooks)
      run.log.warn(`The rows that ${file} inserted could not be restored. seed reset runs an app's hooks again.`);
    await handlers.postMigrate(run);
    return report;
  });
}

/** Whether installing the model again would give back every row that it has. */
async function isReplaceable(session: Session, baseline: Baseline, model: Model): Promise<boolean> {
  const { table } = model;
  const rows = await session.all(table, { columns: table.columns, limit: 100_000 });
  const keyOf = identityPicker(model);
  return (
    rows.length < 100_000 &&
    rows.every((row) => {
      const base = baseline.hold(model, keyOf(row) ?? []);
      return (
        base?.installed &&
        cellsOf(model, base).every(
          (cell, i) => !isValue(cell) || sameValue(cell, row[i], table.columns[i]?.type ?? { kind: 'text', name: '' }),
        )
      );
    })
  );
}

/** `along` are the apps that must be rolled back as well, which is harmless only if they hold nothing of their own. */
function checkReset(run: Run, apps: App[], along: App[]): Promise<void> {
  return run.database.session((session) =>
    session.transaction('read', async () => {
      const models = await Models.read(session, run.config);
      const of = (some: App[]): Model[] => models.all.filter(({ app }) => app && some.includes(app));
      await refuseIfNeeded(run, session, of(apps), 'Reset their app too, or delete them first. Nothing was changed.');
      using storage = new Storage();
      const baseline = await new Baseline(storage).read(session, models);
      for (const model of of(along)) {
        if (await isReplaceable(session, baseline, model)) continue;
        const name = model.app?.name ?? '';
        throw new SeedError(
          `${name} depends on what is being reset, and the rows of ${model.label} would be lost. Reset ${name} too. Nothing was changed.`,
        );
      }
      await refuseIfNeeded(
        run,
        session,
        of([...apps, ...along]),
        'Reset their app too, or delete them first. Nothing was changed.',
      );
    }),
  );
}

export async function reset(context: Context, names: string[], options: StartOverOptions): Promise<MigrateReport> {
  if (names.length === 0) throw new UsageError('Name at least one app.');
  const apps = names.map((name) => findApp(context.config.apps, name));
  const handlers = await Handlers.load(context, options);
  return withLock(context, options, async (run) => {
    const state = await takeStock(run);
    const downs = state.backwards(apps);
    const along = [...new Set(downs.map(({ file }) => file.app))].filter((app) => !apps.includes(app));
    await checkReset(run, apps, along);
    await handlers.preMigrate(run);
    await runMigrations(run, state, downs);
    const ups = state.forwards([...apps, ...along]);
    return reportOf([...downs, ...ups], state.behind(ups), await install(run, state, ups, handlers, options));
  });
}
