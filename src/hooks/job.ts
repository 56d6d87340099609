import { runScript } from '../backends/script/run.js';
import type { Statement } from '../backends/script/statement.js';
import type { Session } from '../backends/session.js';
import type { App } from '../config/apps.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { hookStore, metaStore } from '../ledger/ledger.js';
import type { Context } from '../models/context.js';
import { appByPrefix } from '../models/models.js';
import { halfApplied, Marker } from '../run/interruption.js';
import type { Run } from '../run/lock.js';
import { TableWatch } from '../run/tables.js';
import { checksumOf, NO_TRANSACTION, type Hook } from './hook.js';
import type { HookEntry } from './match.js';

/** Statements that commit together with their entry in the ledger. */
export interface Job {
  file: string;
  statements: Statement[];
  transactional: boolean;
  /** Its hook's place in the ledger. */
  position: number;
  isBytes?: boolean;
  /** It may be run again whatever became of it. */
  repeatable?: boolean;
  record(session: Session): Promise<void>;
}

export async function runJob(run: Run, job: Job, app?: App): Promise<void> {
  const { database, config, log } = run;
  const note = { file: job.file, fake: 'seed migrate --fake' };
  const [marker, watch] = [job.repeatable ? undefined : new Marker(run, note, job), new TableWatch(config)];
  const owner = (table: string): string => (appByPrefix(table, config.apps) ? '' : (app?.name ?? ''));
  const changes = job.statements.filter(({ head }) =>
    /^((drop|alter|rename|create( unlogged)?) table|do)\b/.test(head),
  );
  for (const statement of changes) watch.statements.hear(statement);
  try {
    await database.session((session) =>
      runScript(session, {
        ...job,
        warn: log.warn.bind(log),
        async before() {
          await watch.start(session, { mayAlter: watch.statements.touched.size > 0 });
          await marker?.set(session);
        },
        async after() {
          if (!(await session.catalog.findTable(metaStore.name))) {
            throw new SeedError(
              'it drops the seed_ tables, which record what has been installed. Remove that statement.',
            );
          }
          await watch.finish(session, { owner, position: job.position });
          await session.sequences.raiseSequences();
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
export function undoJob({ database }: Context, entry: HookEntry, hook: Hook | undefined): Job {
  const record = (session: Session): Promise<void> => hookStore.remove(session, [entry]);
  const { position } = entry;
  if (hook && (checksumOf(hook.parsed.upText) === entry.up_checksum || !entry.down_sql)) {
    return {
      file: hook.shown,
      statements: hook.parsed.down,
      transactional: hook.parsed.transactional,
      position,
      record,
    };
  }
  const file = `${entry.file} (as it last ran)`;
  const statements = database.backend.script.split(entry.down_sql, file).filter((piece) => piece.kind === 'statement');
  return { file, statements, transactional: !entry.down_sql.startsWith(NO_TRANSACTION), position, record };
}
