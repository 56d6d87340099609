import { CommitInDoubt, messageOf } from '../errors/seed-error.js';
import type { Catalog } from './catalog.js';
import type { Lookup, RowReader } from './reader.js';
import type { ScriptRunner } from './script/runner.js';
import type { Sequences } from './sequences.js';
import type { RowWriter } from './writer.js';

/** A `read` transaction sees one snapshot and cannot write. */
export type TransactionMode = 'read' | 'write';

export const ATTEMPT_SAVEPOINT = 'seed_attempt';

/**
 * One connection, spoken to through its driver, since knex would respell both SQL and values. Its reader and writer
 * need the settings that `transaction` or `asGuest` makes, except for text and integers.
 */
export abstract class Session {
  /** The connection's settings have been changed, so it must not go back into the pool. */
  spoiled = false;

  abstract readonly connection: unknown;
  abstract readonly catalog: Catalog;
  abstract readonly reader: RowReader;
  abstract readonly writer: RowWriter;
  abstract readonly sequences: Sequences;

  /** Runs SQL that has nothing to bind, and drops any rows that it gives. */
  abstract execute(sql: string): Promise<void>;
  /**
   * Locks the table's rows for the rest of the open transaction, and then gives the first row of `query`. If someone
   * else has them, it soon fails with an error of which the backend's `isLockedOut` is true.
   */
  abstract lockAndRead(table: string, query: string): Promise<unknown[]>;
  /** The names of the views, spelt as those of tables are. */
  abstract listViews(): Promise<string[]>;
  abstract scriptRunner(): ScriptRunner;
  /** Gives a copy of a template the template's rows and counters again. No trigger fires. */
  abstract restore(template: string): Promise<void>;

  /** Opens a transaction, with the settings that values need. */
  abstract begin(mode: TransactionMode): Promise<void>;

  /** Runs `work` in a transaction, which commits unless `work` throws. */
  async transaction<Result>(mode: TransactionMode, work: () => Promise<Result>): Promise<Result> {
    await this.begin(mode);
    let result: Result;
    try {
      result = await work();
    } catch (error) {
      await this.rollBack();
      throw error;
    }
    // A transaction that only read has nothing to be in doubt about.
    if (mode === 'read') await this.commitOrRollBack();
    else await this.commit();
    return result;
  }

  /** Runs `work` inside someone else's transaction, with the settings that values need, and then restores the old ones. */
  asGuest<Result>(work: () => Promise<Result>): Promise<Result> {
    return work();
  }

  /**
   * For each of the lookup's keys, whether the open transaction is known not to have written that row. `hasOnlyWritten`
   * says that it has run nothing but queries and writes of rows. Where it keeps other writers out, nobody needs to ask.
   */
  findUntouched({ keys }: Lookup, _transaction: { hasOnlyWritten: boolean }): Promise<boolean[]> {
    return Promise.resolve(keys.map(() => false));
  }

  /** Runs the triggers and checks that would wait for the commit, on a database that has such triggers. */
  fireDeferred(): Promise<void> {
    return Promise.resolve();
  }

  /** Commits the open transaction. It throws `CommitInDoubt` if that fails and the connection no longer answers. */
  async commit(): Promise<void> {
    try {
      await this.commitOrRollBack();
    } catch (error) {
      throw await this.explainFailedCommit(error);
    }
  }

  /** A server that still answers has refused the commit. One that doesn't may have carried it out. */
  async explainFailedCommit(error: unknown): Promise<unknown> {
    try {
      await this.execute('select 1');
      return error;
    } catch {
      return new CommitInDoubt(messageOf(error), { cause: error });
    }
  }

  /** Rolls the open transaction back, and never throws. */
  async rollBack(): Promise<void> {
    try {
      await this.execute('rollback');
    } catch {
      // The transaction is gone already, and the caller has the error that says why.
      this.spoiled = true;
    }
  }

  /** Runs `work` so that its failure leaves the transaction as it was. */
  async attempt(work: () => Promise<void>): Promise<void> {
    await this.execute(`savepoint ${ATTEMPT_SAVEPOINT}`);
    try {
      await work();
    } catch (error) {
      await this.execute(`rollback to savepoint ${ATTEMPT_SAVEPOINT}`).catch(() => {
        throw new Error(`The database ended the transaction: ${messageOf(error)}`, { cause: error });
      });
      await this.execute(`release savepoint ${ATTEMPT_SAVEPOINT}`);
      throw error;
    }
    await this.endAttempt();
  }

  /** Runs after an attempt that succeeded. */
  protected endAttempt(): Promise<void> {
    return this.execute(`release savepoint ${ATTEMPT_SAVEPOINT}`);
  }

  private async commitOrRollBack(): Promise<void> {
    try {
      await this.execute('commit');
    } catch (error) {
      await this.rollBack();
      throw error;
    }
  }
}
