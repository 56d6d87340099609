import { setTimeout as sleep } from 'node:timers/promises';
import type { Mutex } from '../backends/backend.js';
import type { Session } from '../backends/session.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { sentence } from '../errors/wording.js';
import { createLedger, metaStore, readMeta, warnOfOtherWriters } from '../ledger/ledger.js';
import type { Context } from '../models/context.js';

export interface LockOptions {
  /** How many seconds to wait for another run. The default is 600. */
  lockTimeout?: number;
}

/** A command that holds the lock, on a database that has a ledger. */
export interface Run extends Context {
  /** The ledger's settings, as they stood when the lock was taken. */
  meta: Map<string, string>;
  /** Must come before each commit. It rejects if the lock is no longer ours. */
  fence(session: Session): Promise<void>;
}

const HEARTBEAT_MS = 500;

async function acquire({ database, log }: Context, mutex: Mutex, seconds: number): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  for (let tries = 0; !(await mutex.tryAcquire()); tries++) {
    database.throwIfStopped();
    if (Date.now() >= deadline) {
      const holder = await mutex.holder?.().catch(() => undefined);
      throw new SeedError(
        `Another run still holds the lock on ${database.description} after ${seconds} s. ` +
          `${holder ? `It is ${holder}. ` : ''}Try again, or raise --lock-timeout.`,
      );
    }
    if (tries === 0) log.info('Waiting for another run to finish');
    await sleep(Math.min(250, 20 * (tries + 1)) * (0.5 + Math.random()));
  }
}

/**
 * The lock lives on a connection of its own, so it can be lost while the work goes on. Each commit therefore locks
 * one ledger row and then checks the lock, and a new holder waits for that row: no commit can slip in behind it.
 */
export async function withLock<Result>(
  context: Context,
  { lockTimeout = 600 }: LockOptions,
  work: (run: Run) => Promise<Result>,
): Promise<Result> {
  const { database } = context;
  await database.connect();
  const mutex = await database.backend.openMutex(database.client);
  const lost = new AbortController();
  let checking: Promise<void> = Promise.resolve();
  const check = (): Promise<void> =>
    (checking = checking.then(() =>
      mutex.check().catch((error: unknown) => {
        const problem = `The lock on ${database.description} was lost with its connection: ${sentence(messageOf(error))}`;
        lost.abort(new SeedError(`${problem} The run was stopped, since another could now start.`, { cause: error }));
        throw lost.signal.reason;
      }),
    ));
  const fence = async (session: Session): Promise<void> => {
    await metaStore.lock(session, ['format']);
    await check();
    database.throwIfStopped();
  };
  let heartbeat: NodeJS.Timeout | undefined;
  try {
    await acquire(context, mutex, lockTimeout);
    heartbeat = setInterval(() => void check().catch(() => undefined), HEARTBEAT_MS).unref();
    return await database.stoppable(lost.signal, async () => {
      const meta = await database.session(async (session) => {
        if (await readMeta(session)) await metaStore.lock(session, ['format']);
        else await createLedger(session, database.backend);
        await warnOfOtherWriters(session, context.log);
        return new Map((await metaStore.all(session)).map(({ name, value }) => [name, value]));
      });
      return work({ ...context, meta, fence });
    });
  } finally {
    clearInterval(heartbeat);
    await checking.catch(() => undefined);
    await mutex.close();
  }
}
