import type { Knex } from 'knex';
import type { Mutex } from '../backend.js';
import { ownConnection } from '../connections.js';
import { firstRow, query, type Connection } from './driver.js';

/** "seedlock" in ASCII. Every release must use the same number, or two releases could migrate at once. */
const LOCK_KEY = 0x736565646c6f636bn;

/** pg_locks has the key in two halves. A user without privileges is not told where another's session comes from. */
const HOLDER = `select l.pid, a.usename, host(a.client_addr), a.application_name
  from pg_locks l left join pg_stat_activity a using (pid)
  where l.locktype = 'advisory' and l.granted and l.database = (select oid from pg_database where datname = current_database())
    and l.classid = ${LOCK_KEY >> 32n} and l.objid = ${BigInt.asUintN(32, LOCK_KEY)} and l.objsubid = 1`;

/**
 * A transaction's advisory lock, unlike a session's, works through a pooler in transaction mode. An idle READ COMMITTED
 * transaction holds no snapshot, so CREATE INDEX CONCURRENTLY doesn't wait for it.
 */
export async function openMutex(client: Knex.Client): Promise<Mutex> {
  const { connection, close } = await ownConnection<Connection>(client);
  return {
    async tryAcquire() {
      const [acquired] = await firstRow(
        connection,
        `begin isolation level read committed;
         select set_config(name, '0', true) from pg_settings where name in ('idle_in_transaction_session_timeout', 'transaction_timeout');
         select pg_try_advisory_xact_lock(${LOCK_KEY})`,
      );
      // A waiter must not keep one of the pooler's connections from the holder.
      if (acquired !== 't') await query(connection, 'rollback');
      return acquired === 't';
    },
    async holder() {
      const [pid, user, address, application] = await firstRow(connection, HOLDER);
      if (!pid) return undefined;
      const details = [user && `user ${user}`, address && `from ${address}`, application].filter(Boolean);
      return `server process ${pid}${details.length > 0 ? ` (${details.join(', ')})` : ''}`;
    },
    check: async () => void (await query(connection, 'select 1')),
    async close() {
      await query(connection, 'rollback').catch(() => undefined);
      await close();
    },
  };
}
