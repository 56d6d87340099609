import { postMigrate, preMigrate } from '../signals/step.js';
import type { Session } from '../backends/session.js';
import type { App } from '../config/apps.js';
import { UsageError } from '../errors/seed-error.js';
import { shorten } from '../errors/wording.js';
import { FixtureFinder } from '../formats/find.js';
import { changesRows, type LoadReport } from '../load/report.js';
import type { Context } from '../models/context.js';
import { Models } from '../models/models.js';
import { Handlers, type HandlerOptions } from '../signals/handlers.js';
import { KnexHistory } from '../migrations/history.js';
import { projectHooks, runHooks, type HookRun } from '../hooks/run.js';
import { installInitialData, NO_ROWS } from '../initial-data/step.js';
import { resume } from '../run/interruption.js';
import { withLock, type LockOptions, type Run } from '../run/lock.js';
import { runMigrations } from '../migrations/run.js';
import { MigrationState, type Step } from '../migrations/plan.js';
import { catchUp } from '../run/outside-changes.js';

export interface MigrateOptions extends LockOptions, HandlerOptions {
  /** Migrate only this app, and those that it needs or that need it. */
  app?: string;
  /** The app's migration to go forwards or backwards to, or `zero`. */
  target?: string;
  /** Record migrations and hooks as done, and run nothing. */
  fake?: boolean;
  /** Report the plan, and write nothing. */
  dryRun?: boolean;
  /** Take the fixture's side where `keep-edits` or `prune` would keep an edit. */
  force?: boolean;
  /** Run again a step that a dead run left half applied, once it has been undone by hand. */
  retry?: boolean;
}

export interface MigrationStep {
  app: string;
  name: string;
  direction: 'up' | 'down';
}

/** What a migrate did, or with `dryRun`, would do. */
export interface MigrateReport {
  migrations: MigrationStep[];
  hooks: HookRun[];
  initialData: LoadReport;
  /** The labels that handlers were given. A dry run leaves this empty. */
  createdModels: string[];
  /** Apps whose hooks and initial data were passed over, since they are not at their last migration. */
  skippedApps: string[];
  /** What a dry run cannot tell until pending migrations or hooks have run. */
  unknown: string[];
  /** No migration, hook or row was out of date. `always` hooks and handlers don't count. */
  upToDate: boolean;
}

export function reportOf(steps: Step[], behind: App[], rest: Partial<MigrateReport>): MigrateReport {
  const { hooks = [], initialData = NO_ROWS, createdModels = [], unknown = [] } = rest;
  return {
    migrations: steps.map(({ file, direction }) => ({ app: file.app.name, name: file.name, direction })),
    hooks,
    initialData,
    createdModels,
    skippedApps: behind.map(({ name }) => name),
    unknown,
    upToDate: steps.length === 0 && hooks.every(({ reason }) => reason === 'always') && !changesRows(initialData),
  };
}

export function announceSkipped(context: Context, behind: App[]): void {
  if (behind.length === 0) return;
  const owners = [...projectHooks(context), ...new FixtureFinder(context.config).initialData()].map(({ app }) => app);
  for (const { name } of behind.filter((app) => owners.includes(app) || context.config.singleApp)) {
    context.log.info(`Skipping the hooks and initial data of ${name}: it is not at its last migration`);
  }
}

/** Reads where the database stands, now that no other run can move it. */
export async function takeStock(run: Run, { fake, retry }: MigrateOptions = {}): Promise<MigrationState> {
  await resume(run, { confirmed: Boolean(fake) || Boolean(retry) });
  return run.database.session(async (session) => {
    const state = await MigrationState.read(run, session);
    if (!fake) await state.checkNotMoved(run, session);
    await catchUp(run, session, state);
    state.warn(run);
    return state;
  });
}

/** The four steps. */
export async function install(
  run: Run,
  state: MigrationState,
  steps: Step[],
  handlers: Handlers,
  options: MigrateOptions,
): Promise<MigrateReport> {
  const undone = await runMigrations(run, state, steps);
  if (steps.length > 0) await run.database.session((session) => session.sequences.raiseSequences());
  const behind = state.behind();
  announceSkipped(run, behind);
  const hooks = [...undone, ...(await runHooks(run, { behind }))];
  const initialData = await installInitialData(run, { behind, isAhead: state.isAhead, force: options.force });
  const createdModels = await postMigrate(run, handlers);
  return reportOf(steps, behind, { hooks, initialData, createdModels });
}

/**
 * When one app becomes several, keeps the order in which knex's history has the migrations, since a rollback goes by
 * it. A table that no app owns from here on is worth a word too.
 */
async function takeOverFromKnex(run: Run, session: Session, steps: Step[]): Promise<Step[]> {
  if (run.config.singleApp || steps.some(({ direction }) => direction === 'down')) return steps;
  const positions = new Map((await new KnexHistory(run).read(session)).map(({ name, position }) => [name, position]));
  if (!steps.some(({ file }) => positions.has(file.name))) return steps;
  const strays = (await Models.read(session, run.config)).all.filter(({ app }) => !app).map(({ label }) => label);
  if (strays.length > 0) {
    run.log.warn(
      `No app owns ${shorten(strays.join(', '), 200)}, so no app's policy applies there. Give each a "table" setting under its app's label.`,
    );
  }
  const place = ({ file }: Step): number => positions.get(file.name) ?? Number.MAX_SAFE_INTEGER;
  return steps.toSorted((a, b) => place(a) - place(b));
}

/** With a target, this mends the history alone, so that hooks which have yet to run still do. */
async function fake(run: Run, options: MigrateOptions): Promise<MigrateReport> {
  const state = await takeStock(run, options);
  const steps = await run.database.session((session) => takeOverFromKnex(run, session, state.plan(options)));
  await runMigrations(run, state, steps, { fake: true });
  const behind = state.behind();
  const hooks = options.target === undefined ? await runHooks(run, { behind, fake: true }) : [];
  return reportOf(steps, behind, { hooks });
}

export async function migrate(context: Context, options: MigrateOptions): Promise<MigrateReport> {
  if (options.target !== undefined && options.app === undefined) throw new UsageError('A target needs its app.');
  if (options.dryRun) return (await import('./dry-run.js')).dryRun(context, options);
  if (options.fake) return withLock(context, options, (run) => fake(run, options));
  const handlers = await Handlers.load(context, options);
  return withLock(context, options, async (run) => {
    const state = await takeStock(run, options);
    const steps = state.plan(options);
    await preMigrate(run, handlers);
    return install(run, state, steps, handlers, options);
  });
}
