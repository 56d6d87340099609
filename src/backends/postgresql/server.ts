import { copySettings, URL_DETAILS, type ConnectionSettings } from '../../config/connection/settings.js';
import { codeOf } from '../../errors/seed-error.js';
import type { KnexClient } from '../../knex/internals.js';
import type { Server } from '../backend.js';
import { dedicatedConnection, type DedicatedConnection } from '../connections.js';
import { firstValue, query, quote, type Connection } from './driver.js';
import { isSealed, seal } from './template.js';
import { removeTlsFiles, urlOf } from './url.js';
import { findWriteObstacle } from './write-obstacle.js';

/** "seedtmpl" in ASCII. */
const TEMPLATE_LOCK = 0x73656564746d706cn;

/** The SQLSTATEs for no such database, no privilege to connect, a refused login, and a pooler's refusal. */
const DATABASE_REFUSED = /^(3D000|42501|28|08P01)/;

const LIST_DATABASES =
  "select datname from pg_database where starts_with(datname, 'seed_') and pg_has_role(datdba, 'usage')";

const INSUFFICIENT_PRIVILEGE = '42501';

const END_OWN_SESSIONS =
  'select pg_terminate_backend(pid) from pg_stat_activity where datname = $1 and usename = session_user';

const ROLE_WITHOUT_CREATEDB =
  'select quote_ident(rolname) from pg_roles where rolname = current_user and not (rolcreatedb or rolsuper)';

const withDatabase = (settings: ConnectionSettings, database: string): ConnectionSettings => ({
  ...copySettings(settings),
  database,
});

/** Tries the database `postgres` first, since the configured one may not exist. A user may be allowed into no other. */
async function connectToServer(
  client: KnexClient,
  settings: ConnectionSettings,
): Promise<DedicatedConnection<Connection>> {
  try {
    return await dedicatedConnection<Connection>(client, withDatabase(settings, 'postgres'));
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined || !DATABASE_REFUSED.test(code)) throw error;
    return dedicatedConnection<Connection>(client, settings);
  }
}

/** The schemas that no migration can make, since knex's history and our ledger need them before the first one runs. */
function schemasNeededFirst({ config }: KnexClient, settings: ConnectionSettings): string[] {
  const searchPath = [config.searchPath ?? settings[URL_DETAILS]?.schemas ?? 'public'].flat();
  const schemas = searchPath.includes('public') ? [] : searchPath.slice(0, 1);
  const historySchema = config.migrations?.schemaName;
  return historySchema ? [...schemas, historySchema] : schemas;
}

/**
 * `force` fails if the database has a process that this user may not end, such as an autovacuum worker. A plain drop stops
 * that worker by itself, and gives other sessions five seconds to leave.
 */
async function dropDatabase(connection: Connection, name: string): Promise<void> {
  const drop = `drop database if exists ${quote(name)}`;
  try {
    await query(connection, `${drop} with (force)`);
  } catch (error) {
    if (codeOf(error) !== INSUFFICIENT_PRIVILEGE) throw error;
    await query(connection, END_OWN_SESSIONS, [name]);
    await query(connection, drop);
  }
}

export async function openServer(client: KnexClient, settings: ConnectionSettings): Promise<Server> {
  const { connection, close } = await connectToServer(client, settings);

  async function inDatabase(name: string, work: (db: Connection) => Promise<unknown>): Promise<void> {
    const inside = await dedicatedConnection<Connection>(client, withDatabase(settings, name));
    await work(inside.connection).finally(inside.close);
  }

  return {
    settingsFor: (name) => withDatabase(settings, name),
    urlFor: (name) => urlOf(withDatabase(settings, name), name),
    findWriteObstacle: () => findWriteObstacle(connection, 'schema'),
    async list() {
      const rows = await query(connection, LIST_DATABASES);
      return rows.map(([name]) => name as string);
    },
    async create(name) {
      await query(connection, `create database ${quote(name)}`);
      for (const schema of schemasNeededFirst(client, settings)) {
        await inDatabase(name, (db) => query(db, `create schema if not exists ${quote(schema)}`));
      }
    },
    async grantFor(error) {
      if (codeOf(error) !== INSUFFICIENT_PRIVILEGE) return undefined;
      const role = await firstValue(connection, ROLE_WITHOUT_CREATEDB);
      return role ? `ALTER ROLE ${role} CREATEDB` : undefined;
    },
    async drop(name) {
      await dropDatabase(connection, name);
      if (settings.ssl) removeTlsFiles(name);
    },
    tryLock: async () => (await firstValue(connection, `select pg_try_advisory_lock(${TEMPLATE_LOCK})`)) === 't',
    seal: (name) => inDatabase(name, (db) => seal(db, name)),
    isSealed: (name) => isSealed(connection, name),
    async copy(template, name) {
      await query(connection, `create database ${quote(name)} template ${quote(template)}`);
    },
    close,
  };
}
