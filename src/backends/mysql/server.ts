import type { ConnectionSettings } from '../../config/connection/settings.js';
import { codeOf } from '../../errors/seed-error.js';
import type { KnexClient } from '../../knex/internals.js';
import type { Server } from '../backend.js';
import { dedicatedConnection, type DedicatedConnection } from '../connections.js';
import { firstValue, portableString, query, quote, send, type Connection } from './driver.js';
import { dropDatabase } from './drop-database.js';
import { copy, seal, SEAL } from './template.js';
import { urlOf } from './url.js';
import { findWriteObstacle } from './write-obstacle.js';

/** A template is copied a table at a time, which this many more connections share. */
const COPY_HELPERS = 3;

/** What counts as a duplicate depends on the collation, so a new database takes that of the one it stands in for. */
async function createDatabaseLike(db: Connection, name: string, original: string): Promise<void> {
  const collation = await firstValue(
    db,
    `select default_collation_name from information_schema.schemata where schema_name = ${portableString(original)}`,
  );
  const options = collation ? `collate ${quote(collation)}` : 'character set utf8mb4';
  await send(db, `create database ${quote(name)} ${options}`);
}

async function isSealed(db: Connection, name: string): Promise<boolean> {
  try {
    return (await firstValue(db, `select 1 from ${quote(name)}.${SEAL}`)) !== null;
  } catch {
    // The database or its seal doesn't exist.
    return false;
  }
}

async function grantFor(db: Connection, error: unknown): Promise<string | undefined> {
  if (codeOf(error) !== 'ER_DBACCESS_DENIED_ERROR') return undefined;
  // The account that the server has matched may have a pattern for its host. Only the user's name can hold an @.
  const account = String(await firstValue(db, 'select current_user()'));
  const at = account.lastIndexOf('@');
  const parts = [account.slice(0, at), account.slice(at + 1)].map((part) => `'${part.replaceAll("'", "''")}'`);
  return `GRANT ALL ON \`seed\\_%\`.* TO ${parts.join('@')}`;
}

export async function openServer(client: KnexClient, settings: ConnectionSettings): Promise<Server> {
  const connect = (): Promise<DedicatedConnection<Connection>> =>
    dedicatedConnection<Connection>(client, { ...settings, database: undefined, charset: 'utf8mb4' });
  const { connection, close } = await connect();

  /** As many as the server allows, which may be none. */
  async function connectHelpers(): Promise<DedicatedConnection<Connection>[]> {
    const attempts = await Promise.allSettled(Array.from({ length: COPY_HELPERS }, connect));
    return attempts.filter((attempt) => attempt.status === 'fulfilled').map(({ value }) => value);
  }

  async function copyTemplate(template: string, name: string): Promise<void> {
    const connecting = connectHelpers();
    try {
      await createDatabaseLike(connection, name, template);
      const helpers = await connecting;
      const helperConnections = helpers.map((helper) => helper.connection);
      await copy(connection, helperConnections, template, name);
    } finally {
      const helpers = await connecting;
      await Promise.all(helpers.map((helper) => helper.close()));
    }
  }

  return {
    settingsFor: (name) => ({ ...settings, database: name }),
    urlFor: (name) => urlOf(settings, name),
    findWriteObstacle: () => findWriteObstacle(connection, 'schema'),
    async list() {
      const rows = await query(connection, "show databases like 'seed%'");
      return rows.map(([name]) => name as string);
    },
    create: (name) => createDatabaseLike(connection, name, String(settings.database)),
    grantFor: (error) => grantFor(connection, error),
    drop: (name) => dropDatabase(connection, name),
    tryLock: async () => (await firstValue(connection, "select get_lock('seed_templates', 0)")) === '1',
    seal: (name) => seal(connection, name),
    isSealed: (name) => isSealed(connection, name),
    copy: copyTemplate,
    close,
  };
}
