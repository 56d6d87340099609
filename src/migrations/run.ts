import type { Session } from '../backends/session.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { ledgerNameHint, noteAltered } from '../ledger/ledger.js';
import type { HookRun } from '../hooks/run.js';
import { afterUndoing, undoHooks } from '../hooks/undo.js';
import { halfApplied, Marker } from '../run/interruption.js';
import type { Run } from '../run/lock.js';
import { loadMigration, type MigrationModule } from './files.js';
import type { MigrationState, Step } from './plan.js';
import { noteHistory } from '../run/outside-changes.js';
import { TableWatch } from '../run/tables.js';

export interface Query {
  sql: string;
  bindings?: readonly unknown[];
}

export interface StepOptions {
  /** Record the steps without running them. */
  fake?: boolean;
  /** Hears each statement that a migration sends, and each that undoes a hook. */
  onQuery?: (query: Query) => void;
}

const labelOf = ({ file }: Step): string => `${file.app.name}.${file.name}`;

/** Loads every module first, so that a missing `down` or a syntax error stops the run before it starts. */
async function loadAll(run: Run, steps: Step[]): Promise<Map<Step, MigrationModule>> {
  const modules = new Map<Step, MigrationModule>();
  for (const step of steps) modules.set(step, await loadMigration(step.file, run.config));
  const stuck = steps.filter((step) => step.direction === 'down' && !modules.get(step)?.down);
  if (stuck.length === 0) return modules;
  throw new IrreversibleError(
    `${stuck.map(({ file }) => `${file.shown} has no down function.`).join('\n')}\nNothing was reverted.`,
  );
}

export class IrreversibleError extends SeedError {}

function fakeCommand({ file, direction }: Step, state: MigrationState): string {
  const { files } = state.of(file.app);
  const target = direction === 'up' ? file.name : (files[files.indexOf(file) - 1]?.name ?? 'zero');
  return `seed migrate ${file.app.name} ${target} --fake`;
}

async function runStep(
  run: Run,
  state: MigrationState,
  step: Step,
  module: MigrationModule | undefined,
  { onQuery }: StepOptions,
): Promise<void> {
  const { database, config } = run;
  const { file, direction } = step;
  const record = async (session: Session): Promise<void> => {
    await (direction === 'up' ? state.history.record(session, file) : state.history.erase(session, file));
    await run.fence(session);
  };
  if (!module) return database.session((session) => session.transaction('write', () => record(session)));

  const note = { file: file.shown, fake: fakeCommand(step, state) };
  const [marker, watch] = [new Marker(run, note, module), new TableWatch(config)];
  const listeners = [watch.statements.hear, ...(onQuery ? [onQuery] : [])];
  try {
    await database.backend.runMigration({
      knex: database.knex,
      session: (work) => database.session(work),
      transactional: module.transactional,
      onStatement: (sql) => onQuery?.({ sql }),
      async before(session) {
        await watch.start(session);
        await marker.set(session);
      },
      async migrate(knex) {
        for (const listener of listeners) database.client.on('query', listener);
        try {
          await module[direction]?.(knex);
        } finally {
          for (const listener of listeners) database.client.off('query', listener);
        }
      },
      async after(session) {
        await watch.finish(session, { owner: () => file.app.name, migration: direction === 'up' ? file.name : '' });
        await noteAltered(session, file.app.name, file.name, direction === 'up' ? watch.touched : []);
        await marker.clear(session);
        await record(session);
      },
    });
  } catch (error) {
    const cause = database.explain(error);
    const outcome = (await marker.settle()) ? halfApplied(note, 'seed migrate again') : 'It was rolled back.';
    throw new SeedError(`${file.shown} failed: ${messageOf(cause)}${ledgerNameHint(messageOf(cause))}\n${outcome}`, {
      cause,
    });
  }
}

/**
 * Has Umzug run the steps, and gives the hooks that were undone for them. Umzug would record each step after the
 * commit, so its storage only reads, and the step writes.
 */
export async function runMigrations(
  run: Run,
  state: MigrationState,
  steps: Step[],
  options: StepOptions = {},
): Promise<HookRun[]> {
  if (steps.length === 0) return [];
  const { database, log } = run;
  const modules = options.fake ? undefined : await loadAll(run, steps);
  await database.session((session) => state.history.prepare(session));
  // A hook may stand on what any of the migrations made, so hooks are undone before the first is reverted.
  const undone = options.fake ? [] : await undoHooks(run, state, steps, options.onQuery);
  const { Umzug, MigrationError } = await import('umzug');
  const take = (step: Step) => async (): Promise<void> => {
    await runStep(run, state, step, modules?.get(step), options);
    state.done(step);
  };
  const umzug = new Umzug({
    migrations: steps.map((step) => ({ name: labelOf(step), path: step.file.shown, up: take(step), down: take(step) })),
    context: { knex: database.knex },
    storage: {
      executed: () =>
        Promise.resolve(steps.filter(({ file }) => state.of(file.app).applied.has(file.name)).map(labelOf)),
      logMigration: () => Promise.resolve(),
      unlogMigration: () => Promise.resolve(),
    },
    logger: undefined,
  });
  const faked = options.fake ? ' (faked)' : '';
  umzug.on('migrating', ({ name }) => {
    log.info(`Applying ${name}${faked}`);
  });
  umzug.on('reverting', ({ name }) => {
    log.info(`Reverting ${name}${faked}`);
  });
  try {
    for (const direction of ['down', 'up'] as const) {
      await umzug[direction]({ migrations: steps.filter((step) => step.direction === direction).map(labelOf) });
    }
    return undone;
  } catch (error) {
    const cause = error instanceof MigrationError ? error.cause : error;
    throw afterUndoing(undone, cause);
  } finally {
    // If the connection is gone, the next run catches up.
    await database.session((session) => noteHistory(run, session)).catch(() => undefined);
  }
}
