// Runs users' migrations one after another, each with the ledger's writes that belong to it.
import type { Knex } from 'knex';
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
  /** Another migration follows, so this one's commit need not wait for the disk: the last commit waits for them all. */
  mayDeferSync?: boolean;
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

/**
 * Gives each migration a transaction of its own, on one connection. They all get the same knex object, as they do under
 * knex's own command, since making one takes as long as a small migration does.
 */
class TransactionMigrator implements Migrator {
  private trx: Knex.Transaction | undefined;
  private isOpen = false;

  constructor(
    private readonly knex: Knex,
    private readonly session: Session,
  ) {}

  async run(code: MigrationCode): Promise<void> {
    const trx = await this.begin(code);
    try {
      await code.before?.(this.session);
      await code.migrate(trx);
    } finally {
      // The migration may have ended its transaction through knex. If that was a rollback, this throws the reason.
      if (trx.isCompleted()) await trx.executionPromise;
    }
    if (trx.isCompleted()) await this.begin(code);
  }

  async commit(record?: LedgerWrite): Promise<void> {
    await record?.(this.session);
    this.isOpen = false;
    await this.session.commit();
  }

  /**
   * Ends the knex object, which then refuses queries and settles its `executionPromise`. Only a transaction's end does
   * that, so an empty one is opened if need be. It never throws.
   */
  async close(end: (trx: Knex.Transaction) => PromiseLike<unknown>): Promise<void> {
    const { trx } = this;
    if (!trx || trx.isCompleted()) return;
    if (!this.isOpen) await this.session.beginPlain().catch(() => undefined);
    await end(trx);
  }

  private async begin({ mayDeferSync }: MigrationCode): Promise<Knex.Transaction> {
    if (this.trx?.isCompleted() === false) {
      await this.session.beginPlain({ mayDeferSync });
    } else {
      const config = { connection: this.session.connection, doNotRejectOnRollback: false };
      this.trx = await this.knex.transaction(config);
    }
    this.isOpen = true;
    return this.trx;
  }
}

/** Gives `work` a migrator for migrations that run in transactions, all on this session. */
export async function inTransactions(knex: Knex, session: Session, work: MigratorWork): Promise<void> {
  const migrator = new TransactionMigrator(knex, session);
  try {
    await work(migrator);
  } catch (error) {
    await migrator.close((trx) => trx.rollback(error));
    throw error;
  }
  await migrator.close((trx) => trx.commit());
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

/** The same work, with `run` in place of its migrator's own. */
export function runningThrough(
  run: (migrator: Migrator, code: MigrationCode) => Promise<void>,
  work: MigratorWork,
): MigratorWork {
  return (migrator) => work({ run: (code) => run(migrator, code), commit: (record) => migrator.commit(record) });
}
