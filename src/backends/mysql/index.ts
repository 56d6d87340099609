import type { Knex } from 'knex';
import { codeOf, messageOf, SeedError } from '../../errors/seed-error.js';
import type { Backend } from '../backend.js';
import { isUnreachable, ownConnection } from '../connections.js';
import { describeServer } from '../describe.js';
import { runMigration } from './migration.js';
import { addCommand } from '../package-manager.js';
import { firstRow, send, type Connection } from './driver.js';
import { dialect } from './dialect.js';
import { openMutex } from './mutex.js';
import { script } from './script.js';
import { openServer } from './server.js';
import { MysqlSession } from './session.js';

async function cancel(connection: unknown, client: Knex.Client): Promise<void> {
  const killer = await ownConnection<Connection>(client);
  await send(killer.connection, `kill ${(connection as Connection).threadId}`).finally(killer.close);
}

async function identify(connection: Connection): Promise<string> {
  const [database] = await firstRow(connection, 'select database()');
  const { host, port, socketPath } = connection.config;
  if (!database) throw new SeedError(`The connection to ${socketPath ?? host} names no database.`);
  return describeServer('MySQL', { host, port, socketPath, database });
}

const TRANSPORT_REFUSALS = [
  'HANDSHAKE_NO_SSL_SUPPORT',
  'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED',
  'ER_SECURE_TRANSPORT_REQUIRED',
];

const isDisconnect = (error: unknown): boolean =>
  /^(PROTOCOL_CONNECTION_LOST|ER_SERVER_SHUTDOWN|ER_CONNECTION_KILLED|ECONNRESET|EPIPE)$/.test(codeOf(error) ?? '') ||
  /connection is in closed state|Connection was killed/.test(messageOf(error));

export const mysql: Backend = {
  name: 'mysql',
  installCommand: () => addCommand('mysql2'),
  hasTransactionalDdl: false,
  ledgerDdl: { longText: 'longtext', tableOptions: ' engine = InnoDB character set utf8mb4 collate utf8mb4_bin' },
  script,
  sql: dialect,
  defaults: {},
  describe: (settings) => describeServer('MySQL', settings),
  identify,
  refusesTransport: (error) => TRANSPORT_REFUSALS.includes(codeOf(error) ?? ''),
  // A container's server accepts connections before its database has been made.
  isStarting: (error) =>
    isUnreachable(error) || isDisconnect(error) || /^ER_(CON_COUNT|BAD_DB)_ERROR$/.test(codeOf(error) ?? ''),
  isDisconnect,
  openSession: (connection, client) => new MysqlSession(connection as Connection, client),
  openMutex,
  openServer,
  runMigration,
  cancel,
  dropTables: (tables) => [
    'set foreign_key_checks = 0',
    `drop table if exists ${tables.join(', ')}`,
    'set foreign_key_checks = 1',
  ],
};
