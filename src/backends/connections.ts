import type { Knex } from 'knex';
import { copyOf } from '../config/connection/driver-settings.js';
import { hasTlsOfUrl, URL_DETAILS, type ConnectionSettings } from '../config/connection/settings.js';
import { codeOf, messageOf } from '../errors/seed-error.js';

/** The settings in force. Those of a connection function are known only after the first connection. */
export function settingsOf(client: Knex.Client): ConnectionSettings {
  return copyOf((client.connectionSettings as ConnectionSettings | undefined) ?? {});
}

/** Whether connections come from a `connectionPool` whose settings cannot be told. */
export const hasOnlyPool = (client: Knex.Client): boolean =>
  Boolean(client.config.connectionPool) && Object.keys(settingsOf(client)).length === 0;

const withSettings = (client: Knex.Client, settings: ConnectionSettings): Knex.Client =>
  Object.create(client, { connectionSettings: { value: settings } }) as Knex.Client;

/** The drivers either insist on TLS or never use it. This gives a client the two modes that go by the server. */
export function negotiateTls(client: Knex.Client, isRefusal: (error: unknown) => boolean): void {
  const connect = Reflect.get(client, 'acquireRawConnection') as (this: Knex.Client) => Promise<unknown>;
  client.acquireRawConnection = async function (this: Knex.Client): Promise<unknown> {
    try {
      return await connect.call(this);
    } catch (error) {
      const settings = settingsOf(this);
      const ssl = hasTlsOfUrl(settings) ? settings[URL_DETAILS]?.secondSsl : undefined;
      if (ssl === undefined || !isRefusal(error)) throw error;
      return connect.call(withSettings(this, { ...settings, ssl })).catch((second: unknown) => {
        // That the server has no TLS says less than why it refused plain text.
        throw ssl && isRefusal(second) ? error : second;
      });
    }
  };
}

export interface OwnConnection<Connection> {
  connection: Connection;
  close: () => Promise<void>;
}

/** A connection outside the pool, so that a pool of one still has one to give. */
export async function ownConnection<Connection>(
  client: Knex.Client,
  settings?: ConnectionSettings,
): Promise<OwnConnection<Connection>> {
  if (hasOnlyPool(client)) {
    const connection = (await client.acquireConnection()) as Connection;
    return { connection, close: async () => void (await client.releaseConnection(discard(connection))) };
  }
  const source = settings ? withSettings(client, settings) : client;
  const connection = (await source.acquireRawConnection()) as Connection;
  return { connection, close: () => client.destroyRawConnection(connection).catch(() => undefined) };
}

const DISCARDED = 'its settings were changed on purpose';

/** Marks a connection so that knex's pool replaces it. */
export function discard<Connection>(connection: Connection): Connection {
  (connection as { __knex__disposed?: unknown }).__knex__disposed ??= DISCARDED;
  return connection;
}

const silenced = new WeakSet<Knex.Logger>();

/** knex prints a "connection error" for each one that is replaced, which for these is none. */
export function silenceDiscards({ logger }: Knex.Client): void {
  if (silenced.has(logger)) return;
  const warn = logger.warn?.bind(logger);
  logger.warn = (message: unknown) =>
    typeof message === 'string' && message.endsWith(DISCARDED) ? undefined : warn?.(message);
  silenced.add(logger);
}

export function isUnreachable(error: unknown): boolean {
  const codes = /^(ECONNREFUSED|ECONNRESET|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|EAI_AGAIN|ENOENT)$/;
  return codes.test(codeOf(error) ?? '') || /Timeout acquiring a connection/.test(messageOf(error));
}
