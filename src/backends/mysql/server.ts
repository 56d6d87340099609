import type { Knex } from 'knex';
import type { ConnectionSettings } from '../../config/connection/settings.js';
import type { Server } from '../backend.js';
import { ownConnection, type OwnConnection } from '../connections.js';
import { listSessions, portableString, query, quote, send, type Connection } from './driver.js';
import { copy, seal, SEAL } from './template.js';
import { urlOf } from './url.js';

const COPY_HELPERS = 3;

export async function openServer(client: Knex.Client, settings: ConnectionSettings): Promise<Server> {
  const settingsFor = (database?: string): ConnectionSettings => ({ ...settings, database });
  const open = (): Promise<OwnConnection<Connection>> =>
    ownConnection<Connection>(client, { ...settingsFor(), charset: 'utf8mb4' });
  const { connection, close } = await open();
  const first = async (sql: string): Promise<string | null | undefined> => (await query(connection, sql))[0]?.[0];
  // What counts as a duplicate depends on the collation, so a new database takes that of the one it stands in for.
  const createLike = async (name: string, like: unknown): Promise<void> => {
    const collation = await first(
      `select default_collation_name from information_schema.schemata where schema_name = ${portableString(String(like))}`,
    );
    await send(
      connection,
      `create database ${quote(name)} ${collation ? `collate ${quote(collation)}` : 'character set utf8mb4'}`,
    );
  };
  return {
    settingsFor,
    urlFor: (name) => urlOf(settings, name),
    list: async () => (await query(connection, "show databases like 'seed%'")).map(([name]) => name ?? ''),
    create: (name) => createLike(name, settings.database),
    async drop(name) {
      // A connection that was left in a transaction would hold the drop up for ever.
      for (const { id, database } of await listSessions(connection)) {
        const isOwn = id === String(connection.threadId);
        if (database === name && !isOwn) await send(connection, `kill ${id}`).catch(() => undefined);
      }
      await send(connection, `drop database if exists ${quote(name)}`);
    },
    tryLock: async () => (await first("select get_lock('seed_templates', 0)")) === '1',
    seal: (name) => seal(connection, name),
    isSealed: (name) => first(`select 1 from ${quote(name)}.${SEAL}`).then(Boolean, () => false),
    async copy(template, name) {
      const [helpers] = await Promise.all([
        Promise.allSettled(Array.from({ length: COPY_HELPERS }, open)),
        createLike(name, template),
      ]);
      const opened = helpers.flatMap((helper) => (helper.status === 'fulfilled' ? helper.value : []));
      await copy(
        connection,
        opened.map((helper) => helper.connection),
        template,
        name,
      ).finally(() => Promise.all(opened.map((helper) => helper.close())));
    },
    close,
  };
}
