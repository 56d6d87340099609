import { once } from 'node:events';
import { connect } from 'node:net';
import type { Knex } from 'knex';
import { codeOf, messageOf } from '../../errors/seed-error.js';
import type { Backend, ConnectionSettings, Mutex } from '../backend.js';
import { describeServer, isUnreachable, ownConnection } from '../connections.js';
import { inKnexTransaction, withoutTransaction } from '../migration.js';
import { query, type Connection } from './driver.js';
import { dialect } from './dialect.js';
import { script } from './script.js';
import { openServer } from './server.js';
import { PostgresSession } from './session.js';

/** "seedlock" in ASCII. Every release must use the same number, or two releases could migrate at once. */
const LOCK_KEY = 0x736565646c6f636bn;

/**
 * A transaction's advisory lock, unlike a session's, works through a pooler in transaction mode. An idle READ COMMITTED
 * transaction holds no snapshot, so CREATE INDEX CONCURRENTLY doesn't wait for it.
 */
async function openMutex(client: Knex.Client): Promise<Mutex> {
  const { connection, close } = await ownConnection<Connection>(client);
  return {
    async tryAcquire() {
      const [[acquired] = []] = await query(
        connection,
        `begin isolation level read committed;
         select set_config(name, '0', true) from pg_settings where name in ('idle_in_transaction_session_timeout', 'transaction_timeout');
         select pg_try_advisory_xact_lock(${LOCK_KEY})`,
      );
      // A waiter must not keep one of the pooler's connections from the holder.
      if (acquired !== 't') await query(connection, 'rollback');
      return acquired === 't';
    },
    check: async () => void (await query(connection, 'select 1')),
    async close() {
      await query(connection, 'rollback').catch(() => undefined);
      await close();
    },
  };
}

/** The protocol's own cancel request, which a pooler passes on, where pg_cancel_backend would need the true pid. */
async function cancel(connection: unknown): Promise<void> {
  const { host, port, processID, secretKey } = connection as Connection & { processID: number; secretKey: number };
  const request = Buffer.alloc(16);
  [16, 80877102, processID, secretKey].forEach((number, i) => request.writeInt32BE(number, i * 4));
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket
    .setTimeout(2000, () => socket.destroy())
    .resume()
    .write(request);
  await once(socket, 'close').finally(() => (connection as Connection).connection.stream.destroy());
}

function describe(settings: ConnectionSettings): string {
  const { connectionString } = settings;
  if (typeof connectionString !== 'string' || !URL.canParse(connectionString)) {
    return describeServer('PostgreSQL', settings);
  }
  const { hostname, port, pathname } = new URL(connectionString);
  return describeServer('PostgreSQL', { host: hostname, port, database: pathname.slice(1) });
}

const isDisconnect = (error: unknown): boolean =>
  /^(08\d\d\d|57P0[12]|ECONNRESET|EPIPE)$/.test(codeOf(error) ?? '') ||
  /Connection terminated|is not queryable|server conn crashed/.test(messageOf(error));

export const postgresql: Backend = {
  name: 'postgresql',
  driver: 'pg',
  hasTransactionalDdl: true,
  ledgerDdl: { longText: 'text', tableOptions: '' },
  script,
  sql: dialect,
  defaults: {},
  describe,
  // A container's server accepts connections before its database has been made.
  isStarting: (error) =>
    isUnreachable(error) || isDisconnect(error) || /^(57P03|53300|3D000)$/.test(codeOf(error) ?? ''),
  isDisconnect,
  openSession: (connection) => new PostgresSession(connection as Connection),
  openMutex,
  openServer,
  runMigration: (run) =>
    run.transactional ? run.session((session) => inKnexTransaction(run, session)) : withoutTransaction(run),
  cancel,
  dropTables: (tables) => [`drop table if exists ${tables.join(', ')}`],
};
