import type { Knex } from 'knex';
import { codeOf } from '../../errors/seed-error.js';
import type { ConnectionSettings, Server } from '../backend.js';
import { ownConnection, settingsOf } from '../connections.js';
import { query, quote, type Connection } from './driver.js';

export async function openServer(client: Knex.Client): Promise<Server> {
  const settings = settingsOf(client);
  const settingsFor = (database: string): ConnectionSettings => {
    // The driver lets a connection string beat every other setting.
    if (typeof settings.connectionString !== 'string') return { ...settings, database };
    const connectionString = settings.connectionString.replace(/^([^/]*\/\/[^/?]*)[^?]*/, `$1/${database}`);
    return { ...settings, database, connectionString };
  };
  // The configured database may not exist, or the user may be allowed into no other.
  const { connection, close } = await ownConnection<Connection>(client, settingsFor('postgres')).catch(
    (error: unknown) => {
      if (/^(3D000|42501|28|08P01)/.test(codeOf(error) ?? '')) return ownConnection<Connection>(client, settings);
      throw error;
    },
  );
  return {
    settingsFor,
    create: async (name) => void (await query(connection, `create database ${quote(name)}`)),
    drop: async (name) => void (await query(connection, `drop database if exists ${quote(name)} with (force)`)),
    close,
  };
}
