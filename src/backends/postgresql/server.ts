import type { Knex } from 'knex';
import { copyOf } from '../../config/connection/driver-settings.js';
import { URL_DETAILS, type ConnectionSettings } from '../../config/connection/settings.js';
import { codeOf } from '../../errors/seed-error.js';
import type { Server } from '../backend.js';
import { ownConnection } from '../connections.js';
import { query, quote, type Connection } from './driver.js';
import { isSealed, seal } from './template.js';
import { removeTlsFiles, urlOf } from './url.js';

/** "seedtmpl" in ASCII. */
const TEMPLATE_LOCK = 0x73656564746d706cn;

export async function openServer(client: Knex.Client, settings: ConnectionSettings): Promise<Server> {
  const settingsFor = (database: string): ConnectionSettings => ({ ...copyOf(settings), database });
  // The configured database may not exist, or the user may be allowed into no other.
  const { connection, close } = await ownConnection<Connection>(client, settingsFor('postgres')).catch(
    (error: unknown) => {
      if (/^(3D000|42501|28|08P01)/.test(codeOf(error) ?? '')) return ownConnection<Connection>(client, settings);
      throw error;
    },
  );
  const run = async (sql: string): Promise<void> => void (await query(connection, sql));
  const inside = async (name: string, work: (db: Connection) => Promise<unknown>): Promise<void> => {
    const other = await ownConnection<Connection>(client, settingsFor(name));
    await work(other.connection).finally(other.close);
  };
  return {
    settingsFor,
    urlFor: (name) => urlOf(settingsFor(name), name),
    async list() {
      const sql =
        "select datname from pg_database where starts_with(datname, 'seed_') and pg_has_role(datdba, 'usage')";
      return (await query(connection, sql)).map(([name]) => name ?? '');
    },
    async create(name) {
      await run(`create database ${quote(name)}`);
      // No migration can make these, since knex's history and our ledger need a schema before the first one runs.
      const path = [client.config.searchPath ?? settings[URL_DETAILS]?.schemas ?? 'public'].flat();
      const needed = [
        path.includes('public') ? [] : path.slice(0, 1),
        client.config.migrations?.schemaName ?? [],
      ].flat();
      for (const schema of needed) {
        await inside(name, (db) => query(db, `create schema if not exists ${quote(schema)}`));
      }
    },
    async drop(name) {
      await run(`drop database if exists ${quote(name)} with (force)`);
      if (settings.ssl) removeTlsFiles(name);
    },
    tryLock: async () => (await query(connection, `select pg_try_advisory_lock(${TEMPLATE_LOCK})`))[0]?.[0] === 't',
    seal: (name) => inside(name, (db) => seal(db, name)),
    isSealed: (name) => isSealed(connection, name),
    copy: (template, name) => run(`create database ${quote(name)} template ${quote(template)}`),
    close,
  };
}
