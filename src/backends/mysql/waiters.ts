import type { Waiter } from '../backend.js';
import { query, send, type Connection } from './driver.js';

const SESSIONS = 'select id, host from information_schema.processlist where db = database() and';
const IS_BUSY = "command <> 'Sleep'";
const AWAITS_TABLE = "state like 'Waiting for%lock'";
const AWAITS_ROW =
  "id in (select trx_mysql_thread_id from information_schema.innodb_trx where trx_state = 'LOCK WAIT')";

/** Whose lock is awaited takes more privileges to see, so these are all who wait in this database. */
export async function findWaiters(asker: Connection, holder: Connection): Promise<Waiter[]> {
  const busyHolders = await query(asker, `${SESSIONS} ${IS_BUSY} and id = ${holder.threadId}`);
  if (busyHolders.length > 0) return [];
  // Without the PROCESS privilege, a wait for a row cannot be seen. The server ends that by itself.
  const rows = await query(asker, `${SESSIONS} (${AWAITS_TABLE} or ${AWAITS_ROW})`).catch(() =>
    query(asker, `${SESSIONS} ${AWAITS_TABLE}`),
  );
  return rows.map(([id, host]) => ({
    id: id as string,
    port: Number(host?.split(':').at(-1)),
    cancel: () => send(asker, `kill query ${Number(id)}`),
  }));
}
