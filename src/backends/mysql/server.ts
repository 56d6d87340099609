import type { Knex } from 'knex';
import type { ConnectionSettings, Server } from '../backend.js';
import { ownConnection, settingsOf } from '../connections.js';
import { portableString, query, quote, send, type Connection } from './driver.js';

export async function openServer(client: Knex.Client): Promise<Server> {
  const settings = settingsOf(client);
  const settingsFor = (database?: string): ConnectionSettings => {
    const uri =
      typeof settings.uri === 'string'
        ? { uri: settings.uri.replace(/^([^/]*\/\/[^/?]*)[^?]*/, `$1/${database ?? ''}`) }
        : {};
    return { ...settings, ...uri, database };
  };
  const { connection, close } = await ownConnection<Connection>(client, settingsFor());
  return {
    settingsFor,
    async create(name) {
      // What counts as a duplicate depends on the collation, so take the configured database's.
      const own = portableString(typeof settings.database === 'string' ? settings.database : '');
      const sql = `select default_collation_name from information_schema.schemata where schema_name = ${own}`;
      const collation = (await query(connection, sql))[0]?.[0];
      await send(
        connection,
        `create database ${quote(name)} ${collation ? `collate ${quote(collation)}` : 'character set utf8mb4'}`,
      );
    },
    drop: async (name) => void (await send(connection, `drop database if exists ${quote(name)}`)),
    close,
  };
}
