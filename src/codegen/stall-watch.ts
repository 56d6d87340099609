// A script that opens a connection of its own may wait there for a lock of the transaction that it was given, which in turn
// waits for the script. The server sees no deadlock in that, so it would last for ever.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Knex } from 'knex';
import type { Waiter } from '../backends/backend.js';
import { dedicatedConnection } from '../backends/connections.js';
import type { Session } from '../backends/session.js';
import type { Context } from '../models/context.js';

const POLL_MS = 2000;

export const OWN_CONNECTION_ADVICE = 'A script that opens a connection of its own needs --no-transaction.';

/** The ports of this process's TCP connections. */
function ownPorts(): (number | undefined)[] {
  const report = process.report as typeof process.report & { excludeNetwork?: boolean };
  const { excludeNetwork = false } = report;
  // Otherwise the report looks up each address's name, which may take minutes.
  report.excludeNetwork = true;
  const { libuv } = report.getReport() as { libuv: { localEndpoint?: { port?: number } | null }[] };
  report.excludeNetwork = excludeNetwork;
  return libuv.map(({ localEndpoint }) => localEndpoint?.port).filter(Boolean);
}

export class StallWatch {
  /** A statement of this process has been cancelled for waiting. */
  hasCancelled = false;
  private isActive = false;
  private earlierWaiters: string[] = [];

  constructor(
    private readonly context: Context,
    private readonly session: Session,
  ) {}

  /** Watches the session's transaction while `work` runs in it. */
  async during(trx: Knex, work: () => unknown): Promise<unknown> {
    const noteActivity = (): void => {
      this.isActive = true;
    };
    trx.on('query', noteActivity);
    const done = new AbortController();
    // The watch is only a help, and a script must not fail because the server has no connection to spare for it.
    const watching = this.watch(done.signal).catch(() => undefined);
    try {
      return await work();
    } finally {
      trx.off('query', noteActivity);
      done.abort();
      await watching;
    }
  }

  private async watch(signal: AbortSignal): Promise<void> {
    const { backend, client } = this.context.database;
    while (backend.findWaiters) {
      await sleep(POLL_MS, undefined, { signal });
      const isQuiet = !this.isActive;
      this.isActive = false;
      if (!isQuiet) {
        this.earlierWaiters = [];
        continue;
      }
      const { connection, close } = await dedicatedConnection(client);
      try {
        await this.dealWith(await backend.findWaiters(connection, this.session.connection));
      } finally {
        await close();
      }
    }
  }

  /** Only a statement that is known to be this process's is cancelled. Any other may be the application's. */
  private async dealWith(waiters: Waiter[]): Promise<void> {
    const stalled = waiters.filter(({ id }) => this.earlierWaiters.includes(id));
    this.earlierWaiters = waiters.map(({ id }) => id);
    if (stalled.length === 0) return;
    const ports = ownPorts();
    const own = stalled.filter(({ port }) => ports.includes(port));
    if (own.length === 0) {
      this.context.log.warn(`The script is idle, and another connection waits for a lock. ${OWN_CONNECTION_ADVICE}`);
    }
    for (const waiter of own) {
      this.hasCancelled = true;
      await waiter.cancel();
    }
  }
}
