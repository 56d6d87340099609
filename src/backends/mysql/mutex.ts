import { createHash } from 'node:crypto';
import type { Knex } from 'knex';
import type { Mutex } from '../backend.js';
import { ownConnection } from '../connections.js';
import { listSessions, query, send, type Connection } from './driver.js';

/** A lock's name is server-wide and short. Every release must use the same one, or two could migrate at once. */
const lockName = (database: string): string => `seed_${createHash('sha1').update(database).digest('hex')}`;

export async function openMutex(client: Knex.Client): Promise<Mutex> {
  const { connection, close } = await ownConnection<Connection>(client);
  const first = async (sql: string): Promise<string | null | undefined> => (await query(connection, sql))[0]?.[0];
  // In hexadecimal, the name is the same whatever character set the connection has.
  const database = Buffer.from((await first('select hex(database())')) ?? '', 'hex').toString();
  const name = `'${lockName(database)}'`;
  return {
    tryAcquire: async () => (await first(`select get_lock(${name}, 0)`)) === '1',
    async holder() {
      const id = await first(`select is_used_lock(${name})`);
      if (!id) return undefined;
      const session = (await listSessions(connection)).find((one) => one.id === id);
      return `connection ${id}${session ? ` (user ${session.user}, from ${session.host})` : ''}`;
    },
    async check() {
      if ((await first(`select is_used_lock(${name}) = connection_id()`)) !== '1') {
        throw new Error('the server freed it');
      }
    },
    async close() {
      await send(connection, `do release_lock(${name})`).catch(() => undefined);
      await close();
    },
  };
}
