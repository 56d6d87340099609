// The second step of migrate: the SQL hooks.
import type { App } from '../config/apps.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import type { HookRecord } from '../ledger/format.js';
import type { Run, View } from '../run/run.js';
import { projectHooks, type Hook } from './hook.js';
import { describeUnmatched, type MatchedHook } from './match.js';
import {
  editedWarning,
  lastRunOf,
  planHooks,
  recordFor,
  stateOf,
  waitsFor,
  type HookPlan,
  type HookRun,
} from './plan.js';
import { runHookScript, undoScript, type HookScript } from './script.js';

export interface HookOptions {
  /** Apps that are not at their last migration, or are beyond it. */
  behind: App[];
  /** Record the hooks without running them. That also accepts an edit to a `once` hook. */
  fake?: boolean;
  /** Is told of each fault, in place of the run's stopping at the first. */
  onFault?: (message: string) => void;
}

/** Why the hook is to run now, if it is. */
function reasonToRun(
  view: View,
  plan: HookPlan,
  match: MatchedHook,
  options: HookOptions,
): HookRun['reason'] | undefined {
  const { hook } = match;
  const state = stateOf(hook, lastRunOf(view.records.hooks, match, plan.matched));
  if (state === 'done') return undefined;
  if (state === 'edited' && !options.fake) {
    view.log.warn(editedWarning(hook));
    return undefined;
  }
  const lateApp = waitsFor(hook, plan.models, options.behind);
  if (!lateApp) return state === 'edited' ? 'changed' : state;
  view.log.info(`Skipping ${hook.shown}: ${lateApp.name} is not at its last migration`);
  return undefined;
}

function hooksOfCurrentApps(view: View, behind: App[]): Hook[] {
  return projectHooks(view).filter(({ app }) => !behind.includes(app));
}

/** The hooks that `runHooks` would run. `moving` are the apps whose pending migrations would run first. */
export async function previewHooks(view: View, options: HookOptions & { moving: App[] }): Promise<HookRun[]> {
  const hooks = hooksOfCurrentApps(view, options.behind);
  if (hooks.length === 0) return [];
  const plan = await planHooks(view, hooks);
  const due: HookRun[] = [];
  for (const match of plan.matched) {
    const reason = reasonToRun(view, plan, match, options);
    if (reason) due.push({ file: match.hook.shown, model: match.model.label, reason });
  }
  for (const hook of plan.unmatched) {
    if (!options.moving.includes(hook.app)) view.log.warn(describeUnmatched(hook, plan.models));
    else if (hook.parsed.up.length > 0) {
      due.push({ file: hook.shown, model: `${hook.app.name}.${hook.name}`, reason: 'new' });
    }
  }
  return due;
}

/** Runs every hook that is due. A hook may make, or make anew, another's table, so those hooks get another round. */
export async function runHooks(run: Run, options: HookOptions): Promise<HookRun[]> {
  const ran: HookRun[] = [];
  let hooks = hooksOfCurrentApps(run, options.behind);
  if (hooks.length === 0) return ran;
  let plan = await planHooks(run, hooks);
  await followSuffixes(run, plan.matched);
  for (;;) {
    const round = await runRound(run, plan, options);
    ran.push(...round.ran);
    hooks = [...round.forgotten, ...plan.unmatched];
    if (round.ran.length === 0 || hooks.length === 0) break;
    plan = await planHooks(run, hooks);
  }
  for (const hook of plan.unmatched) {
    const problem = describeUnmatched(hook, plan.models);
    if (options.onFault) options.onFault(problem);
    else run.log.warn(problem);
  }
  return ran;
}

/** Moves the record of each file that has only gained or lost its backend's suffix. */
async function followSuffixes({ ledger }: Run, matched: MatchedHook[]): Promise<void> {
  for (const match of matched) {
    const { scope, shown } = match.hook;
    const lastRun = lastRunOf(ledger.records.hooks, match, matched);
    if (!lastRun || lastRun.scope === scope) continue;
    await ledger.commit(async () => {
      await ledger.removeHooks([lastRun]);
      await ledger.putHooks([{ ...lastRun, scope, file: shown }]);
    });
  }
}

/** `forgotten` are the hooks that were passed over as done, and whose table a later hook then made anew. */
async function runRound(
  run: Run,
  plan: HookPlan,
  options: HookOptions,
): Promise<{ ran: HookRun[]; forgotten: Hook[] }> {
  const ran: HookRun[] = [];
  const passedOver: MatchedHook[] = [];
  const isRecorded = (match: MatchedHook): boolean => recordFor(run.records.hooks, match) !== undefined;
  for (const match of plan.matched) {
    try {
      const reason = reasonToRun(run, plan, match, options);
      if (reason) {
        await (options.fake ? fakeHook(run, match) : runHook(run, match, reason));
        ran.push({ file: match.hook.shown, model: match.model.label, reason });
      } else if (isRecorded(match)) passedOver.push(match);
    } catch (error) {
      if (!options.onFault || !(error instanceof SeedError)) throw error;
      options.onFault(messageOf(error.cause instanceof SeedError ? error.cause : error));
      await run.tracker.recover();
    }
  }
  return { ran, forgotten: passedOver.filter((match) => !isRecorded(match)).map(({ hook }) => hook) };
}

/** A hook keeps its position when it runs again. */
function newRecord(records: HookRecord[], match: MatchedHook): HookRecord {
  const { hook, model } = match;
  const lastPosition = Math.max(0, ...records.map(({ position }) => position));
  return {
    table_name: model.table.name,
    scope: hook.scope,
    file: hook.shown,
    checksum: hook.checksum,
    up_checksum: hook.upChecksum,
    down_sql: hook.downSql,
    position: recordFor(records, match)?.position ?? lastPosition + 1,
    ran_at: new Date().toISOString(),
  };
}

async function fakeHook({ ledger, log }: Run, match: MatchedHook): Promise<void> {
  log.info(`Running ${match.hook.shown} (faked)`);
  await ledger.commit(() => ledger.putHooks([newRecord(ledger.records.hooks, match)]));
}

async function runHook(run: Run, match: MatchedHook, reason: HookRun['reason']): Promise<void> {
  const { hook } = match;
  run.log.info(`Running ${hook.shown}`);
  const { up, transactional, mode } = hook.parsed;
  const record = newRecord(run.records.hooks, match);
  const script: HookScript = {
    file: hook.shown,
    statements: up,
    transactional,
    position: record.position,
    app: hook.app,
    isBytes: hook.source.isBytes,
    isRepeatable: mode === 'always',
    record: (ledger) => ledger.putHooks([record]),
  };
  const lastRun = reason === 'changed' ? recordFor(run.records.hooks, match) : undefined;
  const undo = lastRun && undoScript(run, lastRun, hook);
  if (!undo || undo.statements.length === 0) return runHookScript(run, script);
  if (undo.transactional && transactional && run.database.backend.hasTransactionalDdl) {
    return runHookScript(run, { ...script, statements: [...undo.statements, ...up] });
  }
  // What cannot roll back is recorded apart, so that a failure of the new text doesn't undo the old text twice.
  await runHookScript(run, undo);
  await runHookScript(run, script);
}
