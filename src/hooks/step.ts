// The second step of migrate: the SQL hooks.
import type { App } from '../config/apps.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import type { HookRecord } from '../ledger/format.js';
import type { Run, View } from '../run/run.js';
import { acceptCommand, editedWarning } from './accept.js';
import { restoreHook, undoHook } from './down.js';
import { GoneObjects, noteUnmade } from './gone.js';
import { projectHooks, type Hook } from './hook.js';
import { isInherited, refuseIfDestructive } from './inherited.js';
import type { MatchedHook } from './match.js';
import { describeObject } from './objects.js';
import {
  lastRunOf,
  planHooks,
  recordFor,
  stateOf,
  waitsFor,
  type HookPlan,
  type HookRun,
  type HookState,
} from './plan.js';
import { runHookScript, type HookScript } from './script.js';
import { explainUnmatched } from './unmatched.js';

export interface HookOptions {
  /** Apps that are not at their last migration, or are beyond it. */
  behind: App[];
  /** Record the hooks without running them. That also accepts an edit to a `once` hook. */
  fake?: boolean;
  /** The files, as messages show them, of hooks whose present text is to be recorded without running it. */
  accepted?: string[];
  /** The tables that were there before the run, if it may have made others. */
  tablesAtStart?: string[];
  /** Is told of each fault, in place of the run's stopping at the first. */
  onFault?: (message: string) => void;
}

/** What the rounds of one step share. */
interface Step extends HookOptions {
  hooks: Hook[];
  gone: GoneObjects;
  /** The hooks that have run again because something of theirs was gone. None does so twice. */
  restored: Set<Hook>;
}

/** Statements by which an `always` hook may take another hook's object away. */
const MAY_DROP = /^(drop|alter|rename|do|call)\b/;

function startStep(view: View, options: HookOptions): Step {
  const all = projectHooks(view);
  const hooks = all.filter(({ app }) => !options.behind.includes(app));
  const hasRun = ({ checksum }: Hook): boolean => view.records.hooks.some((record) => record.checksum === checksum);
  // Faking a hook would not bring its objects back, so that is left for a real run.
  const isWatched = (hook: Hook): boolean =>
    !options.fake && hooks.includes(hook) && hasRun(hook) && hook.mode === 'on-change';
  return { ...options, hooks, gone: new GoneObjects(view, all, isWatched), restored: new Set() };
}

/** Nobody can have applied a hook by hand to a table that this run has made, as on a new database. */
function obstacleToAccepting({ model }: MatchedHook, state: HookState, step: Step): string | undefined {
  if (state === 'always') return 'its present text is recorded already';
  const isTableNew = state === 'new' && step.tablesAtStart?.includes(model.table.name) === false;
  return isTableNew ? 'its table is new, so it cannot have been applied by hand' : undefined;
}

/** Why the hook is to run now, if it is, or `accept` if only its record is to change. */
async function reasonToRun(
  view: View,
  plan: HookPlan,
  match: MatchedHook,
  step: Step,
): Promise<HookRun['reason'] | 'accept' | undefined> {
  const { hook } = match;
  const state = stateOf(hook, lastRunOf(view.records.hooks, match, plan.matched));
  const isAccepted = step.accepted?.includes(hook.shown);
  if (state === 'edited' && !step.fake) {
    if (isAccepted) return 'accept';
    view.log.warn(editedWarning(hook));
    return undefined;
  }
  const isUnvetted = state === 'new' && !step.fake && isInherited(view, hook);
  if (isUnvetted && isAccepted) return 'accept';
  if (isAccepted && state !== 'done' && !step.fake) {
    const obstacle = obstacleToAccepting(match, state, step);
    if (!obstacle) return 'accept';
    view.log.warn(`${hook.shown} runs as usual: ${obstacle}.`);
  }
  if (state === 'done' && (step.restored.has(hook) || (await step.gone.of(hook)).length === 0)) return undefined;
  const lateApp = waitsFor(hook, plan.models, step.behind);
  if (lateApp) {
    view.log.info(`Skipping ${hook.shown}: ${lateApp.name} is not at its last migration`);
    return undefined;
  }
  if (isUnvetted) await refuseIfDestructive(view, hook);
  if (state === 'done') return 'gone';
  return state === 'edited' ? 'changed' : state;
}

/** A hook that has never run has no edit to accept. */
function describeAccepted({ records }: View, match: MatchedHook, editTo: string): string {
  return recordFor(records.hooks, match) ? `${editTo} ${match.hook.shown}` : `${match.hook.shown} as done`;
}

/** The hooks that `runHooks` would run. `moving` are the apps whose pending migrations would run first. */
export async function previewHooks(view: View, options: HookOptions & { moving: App[] }): Promise<HookRun[]> {
  const step = startStep(view, options);
  if (step.hooks.length === 0) return [];
  const plan = await planHooks(view, step.hooks, step.gone);
  const due: HookRun[] = [];
  for (const match of plan.matched) {
    const file = match.hook.shown;
    const reason = await reasonToRun(view, plan, match, step);
    if (reason === 'accept') view.log.info(`${describeAccepted(view, match, 'The edit to')} would be accepted`);
    else if (reason) due.push({ file, model: match.model.label, reason });
  }
  const mayGetTable = ({ app }: Hook): boolean => options.moving.includes(app);
  for (const hook of plan.unmatched.filter(mayGetTable)) {
    if (hook.parsed.up.length > 0) {
      due.push({ file: hook.shown, model: `${hook.app.name}.${hook.name}`, reason: 'new' });
    }
  }
  const neverRun = plan.unmatched.filter((hook) => !mayGetTable(hook));
  for (const problem of await explainUnmatched(view, neverRun, plan.models)) view.log.warn(problem);
  return due;
}

/**
 * Runs every hook that is due. A hook may make, or make anew, another's table, or drop another's view along with its
 * own, so those hooks get another round.
 */
export async function runHooks(run: Run, options: HookOptions): Promise<HookRun[]> {
  const ran: HookRun[] = [];
  const step = startStep(run, options);
  if (step.hooks.length === 0) return ran;
  let plan = await planHooks(run, step.hooks, step.gone);
  await followSuffixes(run, plan.matched);
  const matched = new Map<Hook, MatchedHook>();
  for (;;) {
    const round = await runRound(run, plan, step);
    ran.push(...round.ran);
    if (round.ran.length === 0) break;
    for (const match of plan.matched) matched.set(match.hook, match);
    const damaged = await findDamaged(run, [...matched.values()], step);
    const hooks = [...round.forgotten, ...damaged, ...plan.unmatched];
    if (hooks.length === 0) break;
    plan = await planHooks(run, hooks, step.gone);
  }
  for (const problem of await explainUnmatched(run, plan.unmatched, plan.models)) {
    if (options.onFault) options.onFault(problem);
    else run.log.warn(problem);
  }
  return ran;
}

/** The hooks that have lost an object to another hook. One that loses it twice is given up on, so that runs settle. */
async function findDamaged(run: Run, matched: MatchedHook[], step: Step): Promise<Hook[]> {
  const damaged: Hook[] = [];
  for (const match of matched) {
    const { hook } = match;
    const isCurrent = recordFor(run.records.hooks, match)?.checksum === hook.checksum;
    const objects = isCurrent ? await step.gone.of(hook) : [];
    if (objects.length === 0) continue;
    if (step.restored.has(hook)) {
      const names = objects.map(describeObject).join(', ');
      run.log.warn(`${hook.shown} has run again, but another hook has dropped its ${names} since.`);
      await noteUnmade(run, hook);
    } else damaged.push(hook);
  }
  return damaged;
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
async function runRound(run: Run, plan: HookPlan, step: Step): Promise<{ ran: HookRun[]; forgotten: Hook[] }> {
  const ran: HookRun[] = [];
  const passedOver: MatchedHook[] = [];
  const isRecorded = (match: MatchedHook): boolean => recordFor(run.records.hooks, match) !== undefined;
  for (const match of plan.matched) {
    try {
      const reason = await reasonToRun(run, plan, match, step);
      // What this round has dropped may need making in an order, which the next round has.
      const mustWait = reason === 'gone' && !plan.isOrdered && ran.length > 0;
      if (reason === 'accept') await recordOnly(run, match, `Accepting ${describeAccepted(run, match, 'the edit to')}`);
      else if (reason && !mustWait) {
        if (step.fake) await recordOnly(run, match, `Running ${match.hook.shown} (faked)`);
        else await runHook(run, match, reason, step);
        ran.push({ file: match.hook.shown, model: match.model.label, reason });
      } else if (isRecorded(match)) passedOver.push(match);
    } catch (error) {
      if (!step.onFault || !(error instanceof SeedError)) throw error;
      step.onFault(messageOf(error.cause instanceof SeedError ? error.cause : error));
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

async function recordOnly(run: Run, match: MatchedHook, message: string): Promise<void> {
  const { ledger, log } = run;
  log.info(message);
  await ledger.commit(() => ledger.putHooks([newRecord(ledger.records.hooks, match)]));
  await noteUnmade(run, match.hook);
}

async function runHook(run: Run, match: MatchedHook, reason: HookRun['reason'], step: Step): Promise<void> {
  const { hook } = match;
  const lost = reason === 'gone' ? (await step.gone.of(hook)).map(describeObject).join(', ') : undefined;
  run.log.info(lost ? `Running ${hook.shown} again, to bring back its ${lost}` : `Running ${hook.shown}`);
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
    fakeCommand: acceptCommand(hook),
    // A file that has been emptied of statements is retired, and can then be deleted without a trace.
    record: (ledger) => (up.length > 0 ? ledger.putHooks([record]) : ledger.removeHooks([record])),
  };
  const lastRun = reason === 'changed' || reason === 'gone' ? recordFor(run.records.hooks, match) : undefined;
  if (!lastRun) await runHookScript(run, script);
  else if (reason === 'gone') await restoreHook(run, { lastRun, hook }, script);
  else await undoHook(run, { lastRun, hook }, { next: script });

  if (reason === 'gone') step.restored.add(hook);
  if (reason !== 'always' || up.some(({ head }) => MAY_DROP.test(head))) step.gone.refresh();
  await noteUnmade(run, hook);
}
