import { withOutcome } from '../errors/seed-error.js';
import { alteredBy, hookStore, readMeta, tableStore } from '../ledger/ledger.js';
import type { Workspace } from '../models/context.js';
import { Models } from '../models/models.js';
import type { Run } from '../run/lock.js';
import type { MigrationState, Step } from '../migrations/plan.js';
import { local } from '../run/table-statements.js';
import { tablesNamed, type Hook } from './hook.js';
import { runJob, undoJob, type Job } from './job.js';
import { entryFor, matchHooks, type HookEntry } from './match.js';
import { projectHooks, type HookRun } from './run.js';

/**
 * What must be undone, last first, before these steps are taken: the hooks of the tables that go, and those which can
 * run again and stand on a table that is altered back. With nothing to undo it, a hook is forgotten only once its
 * table is really gone.
 */
export async function hooksToUndo(
  workspace: Workspace,
  state: MigrationState,
  steps: Step[],
): Promise<(HookRun & { job: Job })[]> {
  const { session, models } = workspace;
  const reverted = steps.filter(({ direction }) => direction === 'down').map(({ file }) => file);
  const meta = reverted.length > 0 && (await readMeta(session));
  if (!meta) return [];
  const emptied = state.apps
    .filter(
      ({ app, applied }) => applied.size > 0 && reverted.filter((file) => file.app === app).length === applied.size,
    )
    .map(({ app }) => app);
  const going = (await tableStore.all(session))
    .filter(({ app, migration }) => reverted.some((file) => app === file.app.name && migration === file.name))
    .map((entry) => entry.table_name);
  const altered = reverted.flatMap(({ app, name }) => alteredBy(meta, app.name, name));
  const isAffected = ({ table_name: table }: HookEntry, hook: Hook | undefined): boolean => {
    if (going.includes(table) || emptied.some((app) => models.ofTable(table)?.app === app)) return true;
    if (!hook || hook.mode === 'once') return false;
    return [local(table), ...tablesNamed(hook.parsed.up, 'from|join|on|table')].some((name) => altered.includes(name));
  };
  const { matched } = matchHooks(projectHooks(workspace), models);
  return (await hookStore.all(session))
    .sort((a, b) => b.position - a.position)
    .flatMap((entry) => {
      const hook = matched.find((pair) => entryFor([entry], pair))?.hook;
      const job = isAffected(entry, hook) ? undoJob(workspace, entry, hook) : undefined;
      const model = models.ofTable(entry.table_name)?.label ?? entry.table_name;
      return job?.statements.length ? [{ file: entry.file, model, reason: 'undo' as const, job }] : [];
    });
}

/** The same failure, and which hooks it has left undone. */
export function afterUndoing(undone: HookRun[], error: unknown): unknown {
  if (undone.length === 0) return error;
  const files = undone.map(({ file }) => file).join(', ');
  return withOutcome(error, `Before that, ${files} had been undone. Run seed migrate to put that back.`);
}

/** Undoes those hooks, and says which they were. */
export async function undoHooks(
  run: Run,
  state: MigrationState,
  steps: Step[],
  onQuery?: (query: { sql: string }) => void,
): Promise<HookRun[]> {
  if (steps.every(({ direction }) => direction === 'up')) return [];
  const due = await run.database.session(async (session) =>
    hooksToUndo({ ...run, session, models: await Models.read(session, run.config) }, state, steps),
  );
  for (const [i, { file, job }] of due.entries()) {
    run.log.info(`Undoing ${file}`);
    for (const statement of job.statements) onQuery?.(statement);
    await runJob(run, job).catch((error: unknown) => {
      throw afterUndoing(due.slice(0, i), error);
    });
  }
  return due.map(({ file, model, reason }) => ({ file, model, reason }));
}
