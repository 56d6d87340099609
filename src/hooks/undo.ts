// Undoes hooks ahead of a rollback.
import type { App } from '../config/apps.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import type { HookRecord } from '../ledger/format.js';
import { bareName } from '../ledger/names.js';
import { namedModels, type Run, type View } from '../run/run.js';
import { undoHook, type PastHook } from './down.js';
import { projectHooks, type Hook } from './hook.js';
import { matchHooks } from './match.js';
import { tablesBuiltOn } from './mentions.js';
import { recordFor, type HookRun } from './plan.js';
import { undoScript } from './script.js';

export interface Rollback {
  /** The migrations that are to be reverted. */
  migrations: { app: App; name: string }[];
  /** The apps that will have none left. */
  emptiedApps: App[];
}

interface Undoing {
  report: HookRun;
  past: PastHook;
}

/**
 * What must be undone, last first: the hooks of the tables that go, and those which can run again and stand on a table
 * that is altered back. With nothing to undo it, a hook is forgotten only once its table is really gone.
 */
function planUndoing(view: View, { migrations, emptiedApps }: Rollback): Undoing[] {
  if (migrations.length === 0) return [];
  const { records } = view;
  const models = namedModels(view);
  const altered = migrations.flatMap(({ app, name }) => records.alteredBy(app.name, name));

  function isGoing(table: string): boolean {
    const maker = records.tables.get(table);
    const owner = models.ofTable(table)?.app;
    if (owner && emptiedApps.includes(owner)) return true;
    return migrations.some(({ app, name }) => app.name === maker?.app && name === maker.migration);
  }

  function standsOnAltered(record: HookRecord, hook: Hook | undefined): boolean {
    if (!hook || hook.mode === 'once') return false;
    return [bareName(record.table_name), ...tablesBuiltOn(hook.parsed.up)].some((name) => altered.includes(name));
  }

  const { matched } = matchHooks(projectHooks(view), models);
  const { missingTables } = records;
  const undoable = records.hooks.filter((record) => !missingTables.has(record.table_name));
  const lastFirst = undoable.toSorted((a, b) => b.position - a.position);
  return lastFirst.flatMap((record): Undoing[] => {
    const hook = matched.find((match) => recordFor([record], match))?.hook;
    if (!isGoing(record.table_name) && !standsOnAltered(record, hook)) return [];
    if (undoScript(view, record, hook).statements.length === 0) return [];
    const model = models.ofTable(record.table_name)?.label ?? record.table_name;
    return [{ report: { file: record.file, model, reason: 'undo' }, past: { lastRun: record, hook } }];
  });
}

/** The hooks that `undoHooks` would undo. */
export function previewUndoing(view: View, rollback: Rollback): HookRun[] {
  return planUndoing(view, rollback).map(({ report }) => report);
}

/** Undoes the hooks that stand in the way of a rollback, and says which they were. */
export async function undoHooks(
  run: Run,
  rollback: Rollback,
  onQuery?: (query: { sql: string }) => void,
): Promise<HookRun[]> {
  const undone: HookRun[] = [];
  for (const { report, past } of planUndoing(run, rollback)) {
    run.log.info(`Undoing ${report.file}`);
    try {
      await undoHook(run, past, { onStatement: onQuery });
    } catch (error) {
      throw afterUndoing(undone, error);
    }
    undone.push(report);
  }
  return undone;
}

/** The same failure, and which hooks it has left undone. */
export function afterUndoing(undone: HookRun[], error: unknown): unknown {
  if (undone.length === 0) return error;
  const files = undone.map(({ file }) => file).join(', ');
  return new SeedError(
    `${messageOf(error)}\nBefore that, ${files} had been undone. Run seed migrate to put that back.`,
    {
      cause: error,
    },
  );
}
