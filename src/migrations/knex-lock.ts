// knex's own command knows nothing of our lock, so migrations that share its history respect knex's lock too. knex locks
// by setting a flag in a row. We only lock that row, which a kill frees.
import { setTimeout as sleep } from 'node:timers/promises';
import { dedicatedConnection, hasOnlyPool } from '../backends/connections.js';
import type { Session } from '../backends/session.js';
import { SeedError } from '../errors/seed-error.js';
import type { Context } from '../models/context.js';
import { DEFAULT_LOCK_TIMEOUT, type LockOptions } from '../run/lock.js';

const POLL_MS = 200;

/** A statement that runs SQL which is put together on the server. */
const RUNS_HIDDEN_SQL = /^\s*(call\b|do\b[^]*\bexecute\b)/i;

/** knex has its lock, or has changed the history since it was read. The plan no longer holds. */
export class KnexIsMigrating extends SeedError {
  constructor() {
    super('knex is running migrations on this database too.', { code: 'SEED_LOCK' });
  }
}

/** Runs in each migration's transaction, before the migration. */
export type Guard = (session: Session) => Promise<void>;

export interface KnexTables {
  /** The lock's table as the knexfile calls it. */
  lockName: string;
  lockSql: string;
  historySql: string;
  /** How many rows the history has, unless knex has changed it. */
  expectedLength(): number;
}

export class KnexLock {
  constructor(
    private readonly context: Context,
    private readonly tables: KnexTables,
  ) {}

  /** Locks the row for the rest of the session's transaction, and gives the length of the history. */
  private async take(session: Session): Promise<number> {
    const { lockSql, historySql } = this.tables;
    const sql = `select (select count(*) from ${lockSql} where is_locked <> 0), (select count(*) from ${historySql})`;
    const [flags, length] = await session.lockAndRead(lockSql, sql);
    if (Number(flags) > 0) throw new KnexIsMigrating();
    return Number(length);
  }

  /** The same, for a run that is about to follow its plan. */
  private async claim(session: Session): Promise<void> {
    const length = await this.take(session).catch((error: unknown) => {
      throw this.context.database.backend.isLockedOut(error) ? new KnexIsMigrating() : error;
    });
    if (length !== this.tables.expectedLength()) throw new KnexIsMigrating();
  }

  /** A commit would wait for the disk, though the transaction has only locked a row. */
  private async takeAndRelease(session: Session): Promise<void> {
    await session.begin('write');
    try {
      await this.take(session);
    } finally {
      await session.rollBack();
    }
  }

  async isFree(): Promise<boolean> {
    const { database } = this.context;
    try {
      await database.session((session) => this.takeAndRelease(session));
      return true;
    } catch (error) {
      if (error instanceof KnexIsMigrating || database.backend.isLockedOut(error)) return false;
      throw error;
    }
  }

  async waitUntilFree({ lockTimeout = DEFAULT_LOCK_TIMEOUT }: LockOptions): Promise<void> {
    const { database, log } = this.context;
    const advice = 'If knex is not running, it has left its lock behind. Run: knex migrate:unlock';
    const deadline = Date.now() + lockTimeout * 1000;
    log.info(`Waiting for knex to finish its migrations. ${advice}`);
    while (!(await this.isFree())) {
      if (Date.now() >= deadline) {
        const problem = `knex still holds ${this.tables.lockName} in ${database.description} after ${lockTimeout} s.`;
        throw new SeedError(`${problem} ${advice}`, { code: 'SEED_LOCK' });
      }
      await sleep(POLL_MS);
    }
  }

  /**
   * Keeps knex out while `work` runs migrations. A migration that commits as one locks the row itself, as under knex.
   * Any other would let go of it, so a second connection holds it for them, where the database allows that.
   */
  during(plan: { isTransactional: boolean }, work: (guard: Guard) => Promise<void>): Promise<void> {
    const { backend, client } = this.context.database;
    const commitsAsOne = plan.isTransactional && backend.hasTransactionalDdl;
    const hasSecondConnection = !hasOnlyPool(client) && !backend.hasScarceConnections;
    if (commitsAsOne || !backend.hasRowLocks || !hasSecondConnection) return work((session) => this.claim(session));
    return this.onSecondConnection(plan, work);
  }

  private async onSecondConnection(
    { isTransactional }: { isTransactional: boolean },
    work: (guard: Guard) => Promise<void>,
  ): Promise<void> {
    const { backend, client, cluster } = this.context.database;
    const { lockName, lockSql } = this.tables;
    const { connection, close } = await dedicatedConnection(client);
    const holder = backend.openSession(connection);
    let isHeld = false as boolean;
    let lettingGo = Promise.resolve();

    // A migration that alters every table would otherwise wait for the second connection for ever.
    const stopListening = client.onQuery(({ sql }) => {
      if (!isHeld || !(sql.includes(lockName) || RUNS_HIDDEN_SQL.test(sql))) return;
      isHeld = false;
      lettingGo = holder.rollBack();
    });
    const hold = async (): Promise<void> => {
      if (isHeld) return;
      await lettingGo;
      await holder.begin('write');
      await this.claim(holder);
      isHeld = true;
    };
    try {
      await cluster?.makeCausal(connection);
      await work(hold);
    } finally {
      stopListening();
      await lettingGo;
      // Where a migration has no transaction, knex doesn't read its history again once it has the lock. A knex that is
      // waiting must therefore fail, which it does if the row is gone. The next knex puts the row back.
      if (isHeld && !isTransactional) await deleteAndCommit(holder, lockSql);
      await holder.rollBack();
      await close();
    }
  }
}

async function deleteAndCommit(session: Session, table: string): Promise<void> {
  try {
    await session.execute(`delete from ${table} where is_locked = 0`);
    await session.execute('commit');
  } catch {
    // The migrations are committed, and a connection that has failed holds no lock.
  }
}
