// Runs users' migrations one after another, each with the ledger's writes that belong to it.
import type { Knex } from 'knex';
import { commitTransaction } from '../knex/internals.js';
import type { Session } from './session.js';

/** The database that is being migrated. */
export interface MigrationTarget {
  knex: Knex;
  /** Borrows a connection from the pool. */
  session<Result>(work: (session: Session) => Promise<Result>): Promise<Result>;
}

export type LedgerWrite = (session: Session) => Promise<void>;

export interface MigrationCode {
  /** Comes first, in the migration's transaction if it has one. */
  before?: LedgerWrite;
  migrate(knex: Knex): Promise<unknown>;
  /** Is told of any statement that the backend adds to the migration's own. */
  onStatement?: (sql: string) => void;
}

/** Each migration takes two calls. After either has failed, the migrator is of no more use. */
export interface Migrator {
  /** Runs a migration, and leaves its transaction open. */
  run(code: MigrationCode): Promise<void>;
  /** Calls `record` in that transaction, and commits. */
  commit(record?: LedgerWrite): Promise<void>;
}

export type MigratorWork = (migrator: Migrator) => Promise<void>;

/** Gives each migration a knex transaction of its own, on one connection. */
class TransactionMigrator implements Migrator {
  private trx: Knex.Transaction | undefined;

  constructor(
    private readonly knex: Knex,
    private readonly session: Session,
  ) {}

  async run(code: MigrationCode): Promise<void> {
    const trx = await this.begin();
    try {
      await code.before?.(this.session);
      await code.migrate(trx);
    } finally {
      // The migration may have ended its transaction through knex. If that was a rollback, this throws the reason.
      if (trx.isCompleted()) await trx.executionPromise;
    }
  }

  async commit(record?: LedgerWrite): Promise<void> {
    // A migration that has committed by itself needs a new transaction for its record.
    const trx = this.trx?.isCompleted() === false ? this.trx : await this.begin();
    await record?.(this.session);
    const command = await commitTransaction(trx).catch(async (error: unknown) => {
      throw await this.session.explainFailedCommit(error);
    });
    if (command === 'ROLLBACK') {
      throw new Error('one of its statements failed after it had returned. Await each of them');
    }
  }

  async rollBack(reason: unknown): Promise<void> {
    if (this.trx?.isCompleted() === false) await this.trx.rollback(reason);
  }

  private async begin(): Promise<Knex.Transaction> {
    this.trx = await this.knex.transaction({ connection: this.session.connection, doNotRejectOnRollback: false });
    return this.trx;
  }
}

/** Gives `work` a migrator for migrations that run in transactions, all on this session. */
export async function inTransactions(knex: Knex, session: Session, work: MigratorWork): Promise<void> {
  const migrator = new TransactionMigrator(knex, session);
  try {
    await work(migrator);
  } catch (error) {
    await migrator.rollBack(error);
    throw error;
  }
}

/** A migration with no transaction gets the pool, which may have just one connection, so none is held meanwhile. */
export function withoutTransactions(target: MigrationTarget, work: MigratorWork): Promise<void> {
  async function write(ledgerWrite: LedgerWrite | undefined): Promise<void> {
    if (!ledgerWrite) return;
    await target.session((session) => session.transaction('write', () => ledgerWrite(session)));
  }
  async function run(code: MigrationCode): Promise<void> {
    await write(code.before);
    await code.migrate(target.knex);
  }
  return work({ run, commit: write });
}

/** The same work, whose migrator sends each migration through `wrapper`. The wrapper calls the real migrator. */
export function wrapRuns(
  work: MigratorWork,
  wrapper: (migrator: Migrator, code: MigrationCode) => Promise<void>,
): MigratorWork {
  return (migrator) => work({ run: (code) => wrapper(migrator, code), commit: (record) => migrator.commit(record) });
}
