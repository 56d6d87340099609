import { runScript } from '../../backends/script/run.js';
import type { Statement } from '../../backends/script/statement.js';
import type { Session } from '../../backends/session.js';
import type { App } from '../../config/apps.js';
import { messageOf, SeedError } from '../../errors/seed-error.js';
import { hookStore, tableStore } from '../../ledger/ledger.js';
import type { Context } from '../../models/context.js';
import { appByPrefix, Models } from '../../models/models.js';
import { halfApplied, Marker } from '../interruption.js';
import type { Run } from '../lock.js';
import type { MigrationFile } from '../migration-files.js';
import { modelsByName, TableWatch } from '../tables.js';
import { checksumOf, hooksOf, NO_TRANSACTION, type Hook } from './hook.js';
import {
  entryFor,
  matchHooks,
  noMatch,
  stateOf,
  waitsFor,
  type HookEntry,
  type HookState,
  type Matched,
} from './match.js';

export interface HookRun {
  file: string;
  model: string;
  reason: 'new' | 'changed' | 'always';
}

export interface HookOptions {
  behind: App[];
  /** Record the hooks without running them. */
  fake?: boolean;
  /** Hears of each fault, in place of the run's stopping at the first. */
  onFault?: (message: string) => void;
}

interface Job {
  file: string;
  statements: Statement[];
  transactional: boolean;
  isBytes?: boolean;
  /** It may be run again whatever became of it. */
  repeatable?: boolean;
  record(session: Session): Promise<void>;
}

export const projectHooks = ({ config, database, log }: Context): Hook[] =>
  hooksOf(config.apps, { root: config.root, backend: database.backend, log });

async function runJob(run: Run, job: Job, app?: App): Promise<void> {
  const { database, config, log } = run;
  const note = { file: job.file, fake: 'seed migrate --fake' };
  const [marker, watch] = [job.repeatable ? undefined : new Marker(run, note, job), new TableWatch(config)];
  try {
    await database.session((session) =>
      runScript(session, {
        ...job,
        warn: log.warn.bind(log),
        async before() {
          await watch.start(session);
          await marker?.set(session);
        },
        async after() {
          await watch.finish(session, (table) => (appByPrefix(table, config.apps) ? '' : (app?.name ?? '')));
          await session.raiseSequences();
          await job.record(session);
          await marker?.clear(session);
          await run.fence(session);
        },
      }),
    );
  } catch (error) {
    const outcome = (await marker?.settle())
      ? halfApplied(note, 'seed migrate again')
      : 'The next run tries the file again.';
    const place = messageOf(error).startsWith(job.file) ? '' : `${job.file}: `;
    throw new SeedError(`${place}${messageOf(error)}\n${outcome}`, { cause: error });
  }
}

/** What undoes the text that ran. The file may have gained a better version of that since, if the rest is unchanged. */
function undoJob({ database }: Run, entry: HookEntry, hook: Hook | undefined): Job {
  const record = (session: Session): Promise<void> => hookStore.remove(session, [entry]);
  if (hook && (checksumOf(hook.parsed.upText) === entry.up_checksum || !entry.down_sql)) {
    return { file: hook.shown, statements: hook.parsed.down, transactional: hook.parsed.transactional, record };
  }
  const file = `${entry.file} (as it last ran)`;
  const statements = database.backend.script.split(entry.down_sql, file).filter((piece) => piece.kind === 'statement');
  return { file, statements, transactional: !entry.down_sql.startsWith(NO_TRANSACTION), record };
}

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
  entries.push(entry);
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

/** Runs every hook that is due. A hook may make the table that another waits for, so those get a second look. */
export async function runHooks(run: Run, { behind, fake = false, onFault }: HookOptions): Promise<HookRun[]> {
  const { database, log } = run;
  const done: HookRun[] = [];
  let hooks = projectHooks(run).filter(({ app }) => !behind.includes(app));
  const entries = hooks.length > 0 ? await database.session((session) => hookStore.all(session)) : [];
  while (hooks.length > 0) {
    const models = await database.session((session) => modelsFor(session, run, hooks, entries));
    const { matched, unmatched } = matchHooks(hooks, models);
    const before = done.length;
    for (const pair of matched) {
      const { hook, model } = pair;
      try {
        const state = stateOf(hook, entryFor(entries, pair));
        if (state === 'edited' && !fake) log.warn(editedWarning(hook));
        if (state === 'done' || (state === 'edited' && !fake)) continue;
        const app = waitsFor(hook, models, behind);
        log.info(
          app
            ? `Skipping ${hook.shown}: ${app.name} is not at its last migration`
            : `Running ${hook.shown}${fake ? ' (faked)' : ''}`,
        );
        if (app) continue;
        await runHook(run, pair, state, entries, fake);
        done.push({ file: hook.shown, model: model.label, reason: state === 'edited' ? 'changed' : state });
      } catch (error) {
        if (!onFault || !(error instanceof SeedError)) throw error;
        onFault(messageOf(error.cause instanceof SeedError ? error.cause : error));
      }
    }
    hooks = done.length > before ? unmatched : [];
    if (hooks.length === 0) for (const hook of unmatched) (onFault ?? log.warn.bind(log))(noMatch(hook, models));
  }
  return done;
}

/** Undoes, last first, the hooks of the tables that these migrations made, and of all the tables of `apps`. */
export async function undoHooks(
  run: Run,
  migrations: MigrationFile[],
  { apps, onQuery }: { apps: App[]; onQuery?: (query: { sql: string }) => void },
): Promise<void> {
  const { database, config, log } = run;
  const entries = await database.session((session) => hookStore.all(session));
  if (entries.length === 0) return;
  const [models, tables] = await database.session(
    async (session) => [await Models.read(session, config), await tableStore.all(session)] as const,
  );
  const { matched } = matchHooks(projectHooks(run), models);
  const isAffected = ({ table_name: name }: HookEntry): boolean =>
    apps.some((app) => models.ofTable(name)?.app === app) ||
    tables.some(
      (table) =>
        table.table_name === name &&
        migrations.some((file) => table.app === file.app.name && table.migration === file.name),
    );
  for (const entry of entries.filter(isAffected).sort((a, b) => b.position - a.position)) {
    const job = undoJob(run, entry, matched.find((pair) => entryFor([entry], pair))?.hook);
    // With nothing to undo it, a hook is forgotten only when its table is really gone.
    if (job.statements.length === 0) continue;
    log.info(`Undoing ${entry.file}`);
    for (const statement of job.statements) onQuery?.(statement);
    await runJob(run, job);
  }
}
