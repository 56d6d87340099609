import { NothingApplied, runScript } from '../backends/script/run.js';
import type { Statement } from '../backends/script/statement.js';
import type { Session } from '../backends/session.js';
import type { App } from '../config/apps.js';
import { errorAt, messageOf, SeedError } from '../errors/seed-error.js';
import type { HookRecord } from '../ledger/format.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Context } from '../models/context.js';
import { appByPrefix } from '../models/labels.js';
import { InterruptionMark } from '../run/interruption.js';
import type { Run } from '../run/run.js';
import { EffectLog } from '../tables/effect-log.js';
import type { MakerOf } from '../tables/tracker.js';
import { asItLastRan, NO_TRANSACTION, type Hook } from './hook.js';

/** A hook's statements, or those that undo it. They commit together with the change to the hook's record. */
export interface HookScript {
  file: string;
  statements: Statement[];
  transactional: boolean;
  /** Its hook's place in the order in which hooks first ran. */
  position: number;
  /** The app to credit with the tables that it makes. */
  app?: App;
  isBytes?: boolean;
  /** It may be run again whatever became of it. */
  isRepeatable?: boolean;
  /** The command that records it as done. A `down` part has none. */
  fakeCommand?: string;
  record(ledger: Ledger): Promise<void>;
}

export async function runHookScript(run: Run, script: HookScript): Promise<void> {
  const { database, ledger, tracker, log } = run;
  const { file } = script;
  const commitsAsOne = script.transactional && database.backend.hasTransactionalDdl;
  const mark = new InterruptionMark(run, {
    file,
    fakeCommand: script.fakeCommand,
    isNeeded: !commitsAsOne && !script.isRepeatable,
  });
  const effects = new EffectLog(database.backend);
  effects.isTransactional = script.transactional;
  for (const { sql } of script.statements) effects.add(sql);
  if (effects.mayAlter || effects.hasWrites) await tracker.prepareForAlterations(effects);

  async function record(session: Session): Promise<void> {
    if (effects.mayAlter && !(await session.catalog.findTable(run.records.stores.meta.sql))) {
      throw new SeedError('it drops the seed_ tables, which record what has been installed. Remove that statement.', {
        code: 'SEED_HOOK',
      });
    }
    if (effects.hasWrites || effects.hasUnknown || effects.effects.length > 0) await session.sequences.raiseSequences();
    await ledger.writeIn(session, async () => {
      await recordTables(run, session, script, effects);
      await script.record(ledger);
      await mark.clear();
    });
  }

  try {
    await database.session((session) =>
      runScript(session, {
        ...script,
        warn: log.warn.bind(log),
        before: () => mark.set(session),
        after: () => record(session),
      }),
    );
  } catch (cause) {
    const code = cause instanceof SeedError ? cause.code : 'SEED_HOOK';
    const namesFile = messageOf(cause).startsWith(file);
    const failure = namesFile ? cause : errorAt({ file }, messageOf(cause), { code, cause });
    const isUntouched = cause instanceof NothingApplied;
    const rolledBack = `${isUntouched ? 'None of its statements was applied. ' : ''}The next run tries the file again.`;
    throw await mark.explain(failure, { code, rolledBack, isUntouched });
  }
}

/** A table that a hook makes anew keeps its maker, and the records of the hooks that come before that hook. */
async function recordTables(run: Run, session: Session, script: HookScript, effects: EffectLog): Promise<void> {
  const { ledger, tracker, config } = run;
  const tablesBefore = new Map(ledger.records.tables);
  const hooksBefore = [...ledger.records.hooks];
  const makerOf: MakerOf = (table) => {
    const earlier = tablesBefore.get(table);
    if (earlier) return { app: earlier.app, migration: earlier.migration };
    const hasAppPrefix = appByPrefix(table, config.apps) !== undefined;
    return { app: hasAppPrefix ? '' : (script.app?.name ?? ''), migration: '' };
  };
  const { created } = await tracker.recordStep(session, effects, makerOf);
  // Only later hooks run again, or two hooks that make each other's tables anew would never stop.
  await ledger.putHooks(
    hooksBefore.filter((hook) => created.includes(hook.table_name) && hook.position < script.position),
  );
}

/** What undoes the text that ran. The file may have gained a better version of that since, if the rest is unchanged. */
export function undoScript({ database }: Context, lastRun: HookRecord, hook: Hook | undefined): HookScript {
  const shared = { position: lastRun.position, record: (ledger: Ledger) => ledger.removeHooks([lastRun]) };
  if (hook && (hook.upChecksum === lastRun.up_checksum || !lastRun.down_sql)) {
    const { down, transactional } = hook.parsed;
    return { ...shared, file: hook.shown, statements: down, transactional };
  }
  const file = asItLastRan(lastRun.file);
  const statements = database.backend.script
    .split(lastRun.down_sql, file)
    .filter((piece) => piece.kind === 'statement');
  return { ...shared, file, statements, transactional: !lastRun.down_sql.startsWith(NO_TRANSACTION) };
}
