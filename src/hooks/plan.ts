// Which hooks are due. Running them, a dry run and `status` all go by this.
import type { App } from '../config/apps.js';
import type { HookRecord } from '../ledger/format.js';
import { appByPrefix } from '../models/labels.js';
import type { Models } from '../models/models.js';
import { namedModels, readAllModels, type View } from '../run/run.js';
import type { GoneObjects } from './gone.js';
import type { Hook } from './hook.js';
import { matchHooks, matchInOrder, type MatchedHook, type Matches } from './match.js';
import { tablesUsed } from './mentions.js';

export interface HookRun {
  file: string;
  model: string;
  /** `gone` is a view, trigger, routine or index that it made. `undo` is its `down` part, ahead of a rollback. */
  reason: 'new' | 'changed' | 'gone' | 'always' | 'undo';
}

/** `edited` is a `once` hook that has changed since it ran, and does not run again. */
export type HookState = 'new' | 'changed' | 'always' | 'edited' | 'done';

export interface HookPlan extends Matches {
  models: Models;
  /** Without the running order, only one hook is due. */
  isOrdered: boolean;
}

/** The record under this hook's table and scope. */
export function recordFor(records: HookRecord[], { hook, model }: MatchedHook): HookRecord | undefined {
  return records.find((record) => record.table_name === model.table.name && record.scope === hook.scope);
}

/** The record of a hook that has run, also where its file has since gained or lost its backend's suffix. */
export function lastRunOf(records: HookRecord[], match: MatchedHook, all: MatchedHook[]): HookRecord | undefined {
  const { hook, model } = match;
  const isLeftBehind = (record: HookRecord): boolean =>
    record.table_name === model.table.name &&
    record.up_checksum === hook.upChecksum &&
    !all.some((other) => recordFor([record], other));
  return recordFor(records, match) ?? records.find(isLeftBehind);
}

export function stateOf(hook: Hook, record: HookRecord | undefined): HookState {
  // An empty file is not recorded, so that it still runs once it has been filled in.
  if (!record) return hook.parsed.up.length > 0 ? 'new' : 'done';
  const isUnchanged = record.checksum === hook.checksum;
  if (hook.mode === 'once') return isUnchanged || record.up_checksum === hook.upChecksum ? 'done' : 'edited';
  if (!isUnchanged) return 'changed';
  return hook.mode === 'always' ? 'always' : 'done';
}

/** Pairs hooks with models. Only putting several hooks in order takes the whole schema, and on most runs none is due. */
export async function planHooks(view: View, hooks: Hook[], gone: GoneObjects): Promise<HookPlan> {
  const named = namedModels(view);
  const matches = matchHooks(hooks, named);
  let unsettled = 0;
  for (const match of matches.matched) {
    const { hook } = match;
    const isUnchanged = recordFor(view.records.hooks, match)?.checksum === hook.checksum;
    if (!isUnchanged || hook.mode === 'always' || (await gone.of(hook)).length > 0) unsettled++;
  }
  if (unsettled < 2) return { ...matches, models: named, isOrdered: false };
  const models = await view.read((session) => readAllModels(view, session));
  return { ...matchInOrder(hooks, models), models, isOrdered: true };
}

/** The app that is not at its last migration, and that the hook belongs to or writes into. */
export function waitsFor(hook: Hook, models: Models, behind: App[]): App | undefined {
  if (behind.length === 0) return undefined;
  if (behind.includes(hook.app)) return hook.app;
  const ownerOf = (table: string): App | undefined =>
    models.ofTable(table)?.app ?? appByPrefix(table, models.config.apps);
  const owners = tablesUsed(hook.parsed.up).map(ownerOf);
  return behind.find((app) => owners.includes(app));
}
