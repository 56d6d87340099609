import { once } from 'node:events';
import { connect } from 'node:net';
import type { ConnectionSettings } from '../../config/connection/settings.js';
import { codeOf, messageOf } from '../../errors/seed-error.js';
import type { Backend } from '../backend.js';
import { isUnreachable } from '../connections.js';
import { describeServer } from '../describe.js';
import { inKnexTransaction, withoutTransaction } from '../migration.js';
import { addCommand } from '../package-manager.js';
import { firstRow, type Connection } from './driver.js';
import { dialect } from './dialect.js';
import { openMutex } from './mutex.js';
import { script } from './script.js';
import { openServer } from './server.js';
import { PostgresSession } from './session.js';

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

const isDisconnect = (error: unknown): boolean =>
  /^(08\d\d\d|57P0[12]|ECONNRESET|EPIPE)$/.test(codeOf(error) ?? '') ||
  /Connection terminated|is not queryable|server conn crashed/.test(messageOf(error));

export const postgresql: Backend = {
  name: 'postgresql',
  installCommand: () => addCommand('pg'),
  hasTransactionalDdl: true,
  ledgerDdl: { longText: 'text', tableOptions: '' },
  script,
  sql: dialect,
  defaults: {},
  describe,
  identify,
  // The code is what pg_hba.conf gives when none of its lines lets such a connection in.
  refusesTransport: (error) => codeOf(error) === '28000' || /does not support SSL/.test(messageOf(error)),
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
