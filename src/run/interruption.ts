// A step that may commit in parts leaves a mark in the ledger while it runs, so that the next run knows if it died.
import { isLockTaken } from '../backends/mutex.js';
import type { Session } from '../backends/session.js';
import { isInDoubt, messageOf, SeedError, withOutcome, type SeedErrorOptions } from '../errors/seed-error.js';
import type { InterruptedStep } from '../ledger/format.js';
import type { Context } from '../models/context.js';
import type { Run, View } from './run.js';

const RETRY_COMMAND = 'seed migrate --retry';

function halfApplied({ file, fake }: InterruptedStep, again: string): string {
  const alternative = fake === RETRY_COMMAND ? '' : `, or finish it by hand and run ${fake}`;
  return `Part of ${file} may have been applied, and cannot be rolled back. Undo that part by hand and run ${again}${alternative}.`;
}

export interface FailureOptions extends SeedErrorOptions {
  /** The last line for a step that has left nothing behind. */
  rolledBack: string;
  /** The step's own code is known to have committed. */
  hasCommitted?: boolean;
  /** The step is known to have changed nothing, even if its mark has been committed. */
  isUntouched?: boolean;
}

interface MarkOptions {
  file: string;
  /** The command that records the step as done. A step that has none can only be run again. */
  fakeCommand?: string;
  /** A step that commits as one, or that may always run again, needs no mark. */
  isNeeded: boolean;
}

/** The mark of one step. It is written inside the step's transaction, so it outlives the run only if part of the step does. */
export class InterruptionMark {
  private readonly step: InterruptedStep;
  private readonly isNeeded: boolean;

  constructor(
    private readonly run: Run,
    { file, fakeCommand = RETRY_COMMAND, isNeeded }: MarkOptions,
  ) {
    this.step = { file, fake: fakeCommand };
    this.isNeeded = isNeeded;
  }

  async set(session: Session): Promise<void> {
    const { ledger } = this.run;
    if (this.isNeeded) await ledger.writeIn(session, () => ledger.setInterrupted(this.step));
  }

  /** Runs among the ledger's writes that record the step. */
  async clear(): Promise<void> {
    if (this.isNeeded) await this.run.ledger.setInterrupted(undefined);
  }

  /** The step's error, with a last line that says truly what became of its work. */
  async explain(
    error: unknown,
    { rolledBack, hasCommitted = false, isUntouched = false, ...options }: FailureOptions,
  ): Promise<SeedError> {
    if (isInDoubt(error) && this.isNeeded) {
      const outcome = `That was during the commit, so ${this.step.file} may or may not be recorded. The next run will tell.`;
      return new SeedError(`${messageOf(error)}\n${outcome}`, {
        ...options,
        code: 'SEED_COMMIT_UNKNOWN',
        cause: error,
      });
    }
    if (isLockTaken(error) && this.isNeeded) {
      // Undoing anything by hand would be wrong if the new holder has run the step since.
      const outcome = `Another run may have finished ${this.step.file} since. Run seed migrate again, which tells if part of it is left.`;
      return withOutcome(error, outcome, options);
    }
    const isPartial = (await this.withdraw()) || hasCommitted;
    if (!isPartial || isUntouched) return withOutcome(error, rolledBack, options);
    return withOutcome(error, halfApplied(this.step, 'seed migrate again'), { ...options, code: 'SEED_HALF_APPLIED' });
  }

  /** Removes the mark, since the error now tells the user, and says whether the mark had been committed. */
  private async withdraw(): Promise<boolean> {
    if (!this.isNeeded) return false;
    const { ledger } = this.run;
    try {
      await this.run.read((session) => ledger.reload(session));
      if (!ledger.records.interrupted) return false;
      await ledger.commit(() => this.clear());
    } catch {
      // The mark stays, and the next run names the step.
    }
    return true;
  }
}

export function describeInterruption({ database }: Context, step: InterruptedStep): string {
  const advice = database.backend.hasTransactionalDdl
    ? 'It has no transaction, and runs again from its start.'
    : halfApplied(step, RETRY_COMMAND);
  return `An earlier run died during ${step.file}. ${advice}`;
}

/**
 * Warns of a step that an earlier run died in, or refuses to go on. A step that chose to have no transaction must bear a
 * second run. One whose DDL committed by itself did not choose.
 */
export function checkInterruption(view: View): void {
  const step = view.records.interrupted;
  if (!step) return;
  const message = describeInterruption(view, step);
  if (!view.database.backend.hasTransactionalDdl) {
    throw new SeedError(message, { code: 'SEED_HALF_APPLIED', file: step.file });
  }
  view.log.warn(message);
}

/** Removes an earlier run's mark, once that has been dealt with. */
export async function forgetInterruption({ ledger }: Run): Promise<void> {
  if (ledger.records.interrupted) await ledger.commit(() => ledger.setInterrupted(undefined));
}
