import type { Waiter } from '../backend.js';
import { firstValue, query, type Connection } from './driver.js';

const WAITERS = 'select pid, client_port from pg_stat_activity where $1::int = any(pg_blocking_pids(pid))';

export async function findWaiters(asker: Connection, holder: Connection): Promise<Waiter[]> {
  const { readyForQuery } = holder as Connection & { readyForQuery?: boolean };
  if (readyForQuery === false) return [];
  // Behind a pooler, the id that the driver knows is not the server's.
  const holderId = await firstValue(holder, 'select pg_backend_pid()');
  const rows = await query(asker, WAITERS, [holderId]);
  return rows.map(([id, port]) => ({
    id: id as string,
    port: Number(port),
    cancel: () => query(asker, 'select pg_cancel_backend($1)', [id]),
  }));
}
