import { codeOf, messageOf, SeedError } from '../../errors/seed-error.js';
import type { KnexClient } from '../../knex/internals.js';
import type { Backend } from '../backend.js';
import { dedicatedConnection, isUnreachable } from '../connections.js';
import { describeServer } from '../describe.js';
import { withoutTransactions } from '../migration.js';
import { installCommandFor } from '../package-manager.js';
import { connectAdvice, statementAdvice } from './advice.js';
import { isNotReady } from './cluster/errors.js';
import { findCluster } from './cluster/index.js';
import { dialect } from './dialect.js';
import { firstRow, send, type Connection } from './driver.js';
import { migrateInTransactions } from './migration.js';
import { openMutex } from './mutex.js';
import { script } from './script.js';
import { openServer } from './server.js';
import { MysqlSession } from './session.js';
import { mysqlStandIn } from './stand-in.js';
import { tableDialect } from './tables.js';
import { urlOf } from './url.js';
import { findWaiters } from './waiters.js';
import { findWriteObstacle } from './write-obstacle.js';

/** Ends the connection on the server, from a second one. */
async function cancel(connection: unknown, client: KnexClient): Promise<void> {
  const killer = await dedicatedConnection<Connection>(client);
  try {
    await send(killer.connection, `kill ${(connection as Connection).threadId}`);
  } finally {
    await killer.close();
  }
}

async function identify(connection: Connection): Promise<string> {
  const [database] = await firstRow(connection, 'select database()');
  const { host, port, socketPath } = connection.config;
  if (!database) {
    throw new SeedError(`The connection to ${socketPath ?? host} names no database.`, { code: 'SEED_CONNECTION' });
  }
  return describeServer('MySQL', { host, port, socketPath, database });
}

const TRANSPORT_REFUSALS = [
  'HANDSHAKE_NO_SSL_SUPPORT',
  'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED',
  'ER_SECURE_TRANSPORT_REQUIRED',
];

const DISCONNECTS = ['PROTOCOL_CONNECTION_LOST', 'ER_SERVER_SHUTDOWN', 'ER_CONNECTION_KILLED', 'ECONNRESET', 'EPIPE'];

/** Too many connections, or no such database: a container's server accepts connections before it has made one. */
const NOT_READY = ['ER_CON_COUNT_ERROR', 'ER_BAD_DB_ERROR'];

const hasCode = (error: unknown, codes: string[]): boolean => codes.some((code) => code === codeOf(error));

const isDisconnect = (error: unknown): boolean =>
  hasCode(error, DISCONNECTS) || /connection is in closed state|Connection was killed/.test(messageOf(error));

export const mysql: Backend = {
  name: 'mysql',
  installCommand: () => installCommandFor('mysql2'),
  standIn: mysqlStandIn,
  hasTransactionalDdl: false,
  hasRowLocks: true,
  ledgerDdl: { longText: 'longtext', tableOptions: ' engine = InnoDB character set utf8mb4 collate utf8mb4_bin' },
  script,
  sql: dialect,
  tables: tableDialect,
  defaults: {},
  describe: (settings) => describeServer('MySQL', settings),
  identify,
  namesOf: async (connection) => (await firstRow(connection as Connection, 'select database()')) as string[],
  refusesTransport: (error) => hasCode(error, TRANSPORT_REFUSALS),
  isUnknownDatabase: (error) => codeOf(error) === 'ER_BAD_DB_ERROR',
  authorityParameter: 'ssl-ca',
  connectAdvice,
  statementAdvice,
  isStarting: (error) => isUnreachable(error) || isDisconnect(error) || hasCode(error, NOT_READY) || isNotReady(error),
  isDisconnect,
  urlOf: (settings) => urlOf(settings, String(settings.database)),
  isLockedOut: (error) => codeOf(error) === 'ER_LOCK_WAIT_TIMEOUT',
  findWriteObstacle,
  openSession: (connection, client) => new MysqlSession(connection as Connection, client),
  findCluster,
  openMutex,
  openServer,
  migrateInTransactions,
  migrateWithoutTransactions: withoutTransactions,
  cancel,
  findWaiters,
  dropTables: (tables) => [
    'set foreign_key_checks = 0',
    `drop table if exists ${tables.join(', ')}`,
    'set foreign_key_checks = 1',
  ],
};
