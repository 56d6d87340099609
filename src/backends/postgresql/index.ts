import { once } from 'node:events';
import { connect } from 'node:net';
import type { ConnectionSettings } from '../../config/connection/settings.js';
import { codeOf, messageOf } from '../../errors/seed-error.js';
import type { Backend } from '../backend.js';
import { isUnreachable } from '../connections.js';
import { describeServer } from '../describe.js';
import { inTransactions, withoutTransactions } from '../migration.js';
import { installCommandFor } from '../package-manager.js';
import { statementAdvice } from './advice.js';
import { dialect } from './dialect.js';
import { firstRow, type Connection } from './driver.js';
import { loadDriver } from './load-driver.js';
import { openMutex } from './mutex.js';
import { script } from './script.js';
import { openServer } from './server.js';
import { PostgresSession } from './session.js';
import { tableDialect } from './tables.js';
import { urlWithSearchPath } from './url.js';
import { findWaiters } from './waiters.js';
import { findWriteObstacle } from './write-obstacle.js';

/** The number that marks a message as a cancel request. */
const CANCEL_REQUEST_CODE = 80877102;
const CANCEL_TIMEOUT_MS = 2000;

/** A connection, with the key that the server gave it for cancelling its statements. */
type Cancellable = Connection & { processID: number; secretKey: number };

function cancelRequest({ processID, secretKey }: Cancellable): Buffer {
  const request = Buffer.alloc(16);
  request.writeInt32BE(request.length, 0);
  request.writeInt32BE(CANCEL_REQUEST_CODE, 4);
  request.writeInt32BE(processID, 8);
  request.writeInt32BE(secretKey, 12);
  return request;
}

/** The protocol's own cancel request, which a pooler passes on, where pg_cancel_backend would need the true pid. */
async function cancel(connection: unknown): Promise<void> {
  const db = connection as Cancellable;
  const request = cancelRequest(db);
  const socket = db.host.startsWith('/') ? connect(`${db.host}/.s.PGSQL.${db.port}`) : connect(db.port, db.host);
  socket.setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
  // The server answers by closing the socket, which only a socket that is being read notices.
  socket.resume();
  socket.write(request);
  try {
    await once(socket, 'close');
  } finally {
    db.connection.stream.destroy();
  }
}

/** The driver takes what the settings leave out from these variables. */
function describe({ host, port, database }: ConnectionSettings): string {
  const { PGHOST, PGPORT, PGDATABASE } = process.env;
  return describeServer('PostgreSQL', { host: host || PGHOST, port: port || PGPORT, database: database || PGDATABASE });
}

async function identify(connection: Connection): Promise<string> {
  const [database, schema] = await firstRow(connection, 'select current_database(), current_schema()');
  const description = describeServer('PostgreSQL', { host: connection.host, port: connection.port, database });
  return schema && schema !== 'public' ? `the schema "${schema}" of ${description}` : description;
}

/** Class 08 is any failure of a connection. 57P01 and 57P02 are a shutdown and a crash. */
const DISCONNECT = /^(08\d\d\d|57P0[12]|ECONNRESET|EPIPE)$/;

/** Starting up, too many connections, or no such database: a container's server accepts connections before it has made one. */
const NOT_READY = /^(57P03|53300|3D000)$/;

/** A lock that is not available, and a row that has changed since a repeatable read began. */
const LOCKED_OUT = /^(55P03|40001)$/;

const UNKNOWN_DATABASE = '3D000';
const INSUFFICIENT_PRIVILEGE = '42501';

/** What pg_hba.conf gives when none of its lines lets such a connection in. */
const NOT_AUTHORIZED = '28000';

function hasCode(error: unknown, pattern: RegExp): boolean {
  const code = codeOf(error);
  return code !== undefined && pattern.test(code);
}

const isDisconnect = (error: unknown): boolean =>
  hasCode(error, DISCONNECT) || /Connection terminated|is not queryable|server conn crashed/.test(messageOf(error));

function connectAdvice(error: unknown): string | undefined {
  if (codeOf(error) !== INSUFFICIENT_PRIVILEGE || !/for database/.test(messageOf(error))) return undefined;
  return "Check the database's name. If it is right, grant the user CONNECT on it.";
}

export const postgresql: Backend = {
  name: 'postgresql',
  installCommand: () => installCommandFor('pg'),
  loadDriver,
  hasTransactionalDdl: true,
  hasRowLocks: true,
  ledgerDdl: { longText: 'text', tableOptions: '' },
  script,
  sql: dialect,
  tables: tableDialect,
  defaults: {},
  describe,
  identify,
  namesOf: async (connection) => (await firstRow(connection as Connection, 'select current_database()')) as string[],
  refusesTransport: (error) => codeOf(error) === NOT_AUTHORIZED || /does not support SSL/.test(messageOf(error)),
  isUnknownDatabase: (error) => codeOf(error) === UNKNOWN_DATABASE,
  authorityParameter: 'sslrootcert',
  statementAdvice,
  connectAdvice,
  isStarting: (error) => isUnreachable(error) || isDisconnect(error) || hasCode(error, NOT_READY),
  isDisconnect,
  urlOf: urlWithSearchPath,
  isLockedOut: (error) => hasCode(error, LOCKED_OUT),
  findWriteObstacle,
  openSession: (connection) => new PostgresSession(connection as Connection),
  openMutex,
  openServer,
  async hostSchemas(client, connection, schemas) {
    const { openSchemaHost } = await import('./tenants/host.js');
    return openSchemaHost(client, connection as Connection, schemas);
  },
  migrateInTransactions: inTransactions,
  migrateWithoutTransactions: withoutTransactions,
  deferSyncSql: 'set local synchronous_commit = off',
  cancel,
  findWaiters,
  dropTables: (tables) => [`drop table if exists ${tables.join(', ')}`],
};
