import type { Knex } from 'knex';
import { codeOf, messageOf, SeedError } from '../../errors/seed-error.js';
import type { Backend, MigrationRun, Mutex } from '../backend.js';
import { describeServer, isUnreachable, ownConnection } from '../connections.js';
import { inKnexTransaction, withoutTransaction } from '../migration.js';
import { query, send, type Connection } from './driver.js';
import { dialect } from './dialect.js';
import { script } from './script.js';
import { openServer } from './server.js';
import { MysqlSession } from './session.js';

/** A lock's name is server-wide and short. Every release must use the same one, or two could migrate at once. */
const LOCK_NAME = "concat('seed_', sha1(database()))";

async function openMutex(client: Knex.Client): Promise<Mutex> {
  const { connection, close } = await ownConnection<Connection>(client);
  const answer = async (sql: string): Promise<boolean> => (await query(connection, sql))[0]?.[0] === '1';
  return {
    async tryAcquire() {
      if (await answer('select database() is null')) throw new SeedError('The connection names no database.');
      return answer(`select get_lock(${LOCK_NAME}, 0)`);
    },
    async check() {
      if (!(await answer(`select is_used_lock(${LOCK_NAME}) = connection_id()`))) {
        throw new Error('the server freed it');
      }
    },
    async close() {
      await send(connection, `do release_lock(${LOCK_NAME})`).catch(() => undefined);
      await close();
    },
  };
}

function runMigration(run: MigrationRun): Promise<void> {
  if (!run.transactional) return withoutTransaction(run);
  return run.session(async (session) => {
    // DDL commits. With this off, what follows the last DDL still commits together with the ledger row.
    await session.execute('set autocommit = 0');
    try {
      await inKnexTransaction(run, session);
      await session.execute('set autocommit = 1');
    } catch (error) {
      session.spoiled = true;
      throw error;
    }
  });
}

async function cancel(connection: unknown, client: Knex.Client): Promise<void> {
  const killer = await ownConnection<Connection>(client);
  await send(killer.connection, `kill ${(connection as Connection).threadId}`).finally(killer.close);
}

const isDisconnect = (error: unknown): boolean =>
  /^(PROTOCOL_CONNECTION_LOST|ER_SERVER_SHUTDOWN|ER_CONNECTION_KILLED|ECONNRESET|EPIPE)$/.test(codeOf(error) ?? '') ||
  /connection is in closed state|Connection was killed/.test(messageOf(error));

export const mysql: Backend = {
  name: 'mysql',
  driver: 'mysql2',
  hasTransactionalDdl: false,
  ledgerDdl: { longText: 'longtext', tableOptions: ' engine = InnoDB character set utf8mb4 collate utf8mb4_bin' },
  script,
  sql: dialect,
  defaults: {},
  describe: (settings) => describeServer('MySQL', settings),
  // A container's server accepts connections before its database has been made.
  isStarting: (error) =>
    isUnreachable(error) || isDisconnect(error) || /^ER_(CON_COUNT|BAD_DB)_ERROR$/.test(codeOf(error) ?? ''),
  isDisconnect,
  openSession: (connection) => new MysqlSession(connection as Connection),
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
