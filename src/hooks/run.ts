import type { Session } from '../backends/session.js';
import type { App } from '../config/apps.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { hookStore, tableStore } from '../ledger/ledger.js';
import type { Context } from '../models/context.js';
import { Models } from '../models/models.js';
import type { Run } from '../run/lock.js';
import { modelsByName } from '../run/tables.js';
import { checksumOf, hooksOf, type Hook } from './hook.js';
import { runJob, undoJob } from './job.js';
import {
  entryFor,
  matchHooks,
  noMatch,
  rescoped,
  stateOf,
  waitsFor,
  type HookEntry,
  type HookState,
  type Matched,
} from './match.js';

export interface HookRun {
  file: string;
  model: string;
  /** `undo` is its `down` part, ahead of a rollback. */
  reason: 'new' | 'changed' | 'always' | 'undo';
}

export interface HookOptions {
  behind: App[];
  /** Record the hooks without running them. */
  fake?: boolean;
  /** Hears of each fault, in place of the run's stopping at the first. */
  onFault?: (message: string) => void;
}

export const projectHooks = ({ config, database, log }: Context): Hook[] =>
  hooksOf(config.apps, { root: config.root, backend: database.backend, log });

function entryOf({ hook, model }: Matched, position: number): HookEntry {
  return {
    table_name: model.table.name,
    scope: hook.scope,
    file: hook.shown,
    checksum: hook.checksum,
    up_checksum: checksumOf(hook.parsed.upText),
    down_sql: hook.downSql,
    position,
    ran_at: new Date().toISOString(),
  };
}

async function runHook(
  run: Run,
  matched: Matched,
  state: HookState,
  entries: HookEntry[],
  fake: boolean,
): Promise<void> {
  const { hook } = matched;
  const { up, transactional, mode } = hook.parsed;
  const earlier = entryFor(entries, matched);
  const entry = entryOf(matched, earlier?.position ?? 1 + Math.max(0, ...entries.map(({ position }) => position)));
  const record = (session: Session): Promise<void> => hookStore.put(session, [entry]);
  const job = {
    file: hook.shown,
    statements: up,
    transactional,
    position: entry.position,
    isBytes: hook.source.isBytes,
    repeatable: mode === 'always',
    record,
  };
  const undo = earlier && state === 'changed' && !fake ? undoJob(run, earlier, hook) : undefined;
  if (fake) await run.database.session((session) => session.transaction('write', () => record(session)));
  else if (undo?.transactional && transactional && run.database.backend.hasTransactionalDdl) {
    await runJob(run, { ...job, statements: [...undo.statements, ...up] }, hook.app);
  } else {
    // What cannot roll back is recorded apart, so that a failure of the new text doesn't undo the old one twice.
    if (undo?.statements.length) await runJob(run, undo);
    await runJob(run, job, hook.app);
  }
}

export const editedWarning = ({ shown }: Hook): string =>
  `${shown} has been edited since it ran, and does not run again. Add "-- seed:run on-change" to run it, or accept the edit with seed migrate --fake, once nothing else is pending.`;

/** Only putting several hooks in order takes the whole schema, and on most runs none is due. */
async function modelsFor(session: Session, { config }: Run, hooks: Hook[], entries: HookEntry[]): Promise<Models> {
  const named = await modelsByName(session, config, await tableStore.all(session));
  const hasRun = (pair: Matched): boolean =>
    entryFor(entries, pair)?.checksum === pair.hook.checksum && !/always/i.test(pair.hook.source.text);
  return matchHooks(hooks, named).matched.filter((pair) => !hasRun(pair)).length > 1
    ? Models.read(session, config)
    : named;
}

/** The ledger's entries, once those of files that have gained or lost a backend's suffix have followed them. */
async function entriesFor(session: Session, matched: Matched[], entries: HookEntry[]): Promise<HookEntry[]> {
  const now = rescoped(entries, matched);
  const [stale, moved] = [
    entries.filter((entry) => !now.includes(entry)),
    now.filter((entry) => !entries.includes(entry)),
  ];
  if (moved.length === 0) return entries;
  await session.transaction('write', () => hookStore.remove(session, stale).then(() => hookStore.add(session, moved)));
  return now;
}

/** Runs every hook that is due. A hook may make, or make anew, another's table, so those get a second look. */
export async function runHooks(run: Run, { behind, fake = false, onFault }: HookOptions): Promise<HookRun[]> {
  const { database, log } = run;
  const done: HookRun[] = [];
  const readEntries = (): Promise<HookEntry[]> => database.session((session) => hookStore.all(session));
  let hooks = projectHooks(run).filter(({ app }) => !behind.includes(app));
  let entries = hooks.length > 0 ? await readEntries() : [];
  while (hooks.length > 0) {
    const models = await database.session((session) => modelsFor(session, run, hooks, entries));
    const { matched, unmatched } = matchHooks(hooks, models);
    if (done.length === 0) entries = await database.session((session) => entriesFor(session, matched, entries));
    const [before, passed] = [done.length, [] as Matched[]];
    for (const pair of matched) {
      const { hook, model } = pair;
      try {
        const entry = entryFor(entries, pair);
        const state = stateOf(hook, entry);
        if (state === 'edited' && !fake) log.warn(editedWarning(hook));
        if (state === 'done' || (state === 'edited' && !fake)) {
          if (entry) passed.push(pair);
          continue;
        }
        const app = waitsFor(hook, models, behind);
        log.info(
          app
            ? `Skipping ${hook.shown}: ${app.name} is not at its last migration`
            : `Running ${hook.shown}${fake ? ' (faked)' : ''}`,
        );
        if (app) continue;
        await runHook(run, pair, state, entries, fake);
        entries = await readEntries();
        done.push({ file: hook.shown, model: model.label, reason: state === 'edited' ? 'changed' : state });
      } catch (error) {
        if (!onFault || !(error instanceof SeedError)) throw error;
        onFault(messageOf(error.cause instanceof SeedError ? error.cause : error));
      }
    }
    const forgotten = passed.filter((pair) => !entryFor(entries, pair)).map(({ hook }) => hook);
    hooks = done.length > before ? [...forgotten, ...unmatched] : [];
    if (hooks.length === 0) for (const hook of unmatched) (onFault ?? log.warn.bind(log))(noMatch(hook, models));
  }
  return done;
}
