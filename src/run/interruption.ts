import type { Session } from '../backends/session.js';
import { SeedError } from '../errors/seed-error.js';
import { metaStore } from '../ledger/ledger.js';
import type { Context } from '../models/context.js';
import type { Run } from './lock.js';

const NAME = 'interrupted';

/** What is stored while a step runs that may commit in parts. */
interface Note {
  file: string;
  /** The command that records the step as done. */
  fake: string;
}

/**
 * Leaves a note for the next run, in case this one dies. It is written inside the step's transaction, so it outlives
 * the run only if part of the step has committed too.
 */
export class Marker {
  private readonly needed: boolean;

  constructor(
    private readonly run: Run,
    private readonly note: Note,
    { transactional }: { transactional: boolean },
  ) {
    this.needed = !transactional || !run.database.backend.hasTransactionalDdl;
  }

  async set(session: Session): Promise<void> {
    if (this.needed) await metaStore.put(session, [{ name: NAME, value: JSON.stringify(this.note) }]);
  }

  async clear(session: Session): Promise<void> {
    if (this.needed) await metaStore.remove(session, [{ name: NAME }]);
  }

  /** After a failure that is being reported, removes the note, and says whether part of the step has committed. */
  async settle(): Promise<boolean> {
    if (!this.needed) return false;
    // Where this fails too, the note stays, and the next run names the step.
    return this.run.database
      .session(async (session) => {
        const isThere = (await metaStore.all(session, NAME)).length > 0;
        await this.clear(session);
        return isThere;
      })
      .catch(() => true);
  }
}

export function halfApplied({ file, fake }: Note, again: string): string {
  return `Part of ${file} may have been applied, and cannot be rolled back. Undo that part by hand and run ${again}, or finish it by hand and run ${fake}.`;
}

export function interruptedStep(meta: Map<string, string> | undefined): Note | undefined {
  const text = meta?.get(NAME);
  return text === undefined ? undefined : (JSON.parse(text) as Note);
}

export function describeInterruption({ database }: Context, note: Note): string {
  const advice = database.backend.hasTransactionalDdl
    ? 'It has no transaction, and runs again from its start.'
    : halfApplied(note, 'seed migrate --retry');
  return `An earlier run died during ${note.file}. ${advice}`;
}

/** A step that chose to have no transaction must bear a second run. One whose DDL committed by itself did not choose. */
export async function resume(run: Run, { confirmed }: { confirmed: boolean }): Promise<void> {
  const note = interruptedStep(run.meta);
  if (!note) return;
  if (!confirmed && !run.database.backend.hasTransactionalDdl) throw new SeedError(describeInterruption(run, note));
  if (!confirmed) run.log.warn(describeInterruption(run, note));
  await run.database.session((session) => metaStore.remove(session, [{ name: NAME }]));
}
