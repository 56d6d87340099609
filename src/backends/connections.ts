// What we need from a knex client beyond its public interface: its settings, and connections outside its pool.
import type { Knex } from 'knex';
import { copySettings, hasTlsOfUrl, URL_DETAILS, type ConnectionSettings } from '../config/connection/settings.js';
import { codeOf, messageOf } from '../errors/seed-error.js';

/** The settings in force. Those of a connection function are known only after the first connection. */
export function settingsOf(client: Knex.Client): ConnectionSettings {
  const settings = client.connectionSettings as ConnectionSettings | undefined;
  return copySettings(settings ?? {});
}

/** Whether connections come from a `connectionPool` whose settings are unknown. */
export function hasOnlyPool(client: Knex.Client): boolean {
  return Boolean(client.config.connectionPool) && Object.keys(settingsOf(client)).length === 0;
}

/** A client that is `client` in all but its connection settings. */
function withSettings(client: Knex.Client, settings: ConnectionSettings): Knex.Client {
  return Object.create(client, { connectionSettings: { value: settings } }) as Knex.Client;
}

/**
 * The drivers either insist on TLS or never use it. This adds the modes "prefer" and "allow": when the server refuses
 * the first kind of transport, the client tries the other.
 */
export function negotiateTls(client: Knex.Client, refusesTransport: (error: unknown) => boolean): void {
  const connect = Reflect.get(client, 'acquireRawConnection') as (this: Knex.Client) => Promise<unknown>;

  async function retry(source: Knex.Client, firstError: unknown): Promise<unknown> {
    const settings = settingsOf(source);
    const ssl = hasTlsOfUrl(settings) ? settings[URL_DETAILS]?.secondSsl : undefined;
    if (ssl === undefined || !refusesTransport(firstError)) throw firstError;
    try {
      return await connect.call(withSettings(source, { ...settings, ssl }));
    } catch (secondError) {
      // That the server has no TLS says less than why it refused plain text.
      throw ssl && refusesTransport(secondError) ? firstError : secondError;
    }
  }

  // `this` may be a client that `withSettings` has derived from the one above.
  client.acquireRawConnection = async function (this: Knex.Client): Promise<unknown> {
    try {
      return await connect.call(this);
    } catch (error) {
      return retry(this, error);
    }
  };
}

export interface DedicatedConnection<Connection> {
  connection: Connection;
  close: () => Promise<void>;
}

/**
 * Opens a connection outside the pool, so that a pool of one still has one to give. Where the settings are unknown, the
 * connection has to come from the pool after all, and is never reused.
 */
export async function dedicatedConnection<Connection>(
  client: Knex.Client,
  settings?: ConnectionSettings,
): Promise<DedicatedConnection<Connection>> {
  if (hasOnlyPool(client)) {
    const connection = (await client.acquireConnection()) as Connection;
    const close = async (): Promise<void> => {
      discard(connection);
      await client.releaseConnection(connection);
    };
    return { connection, close };
  }
  const source = settings ? withSettings(client, settings) : client;
  const connection = (await source.acquireRawConnection()) as Connection;
  return { connection, close: () => client.destroyRawConnection(connection).catch(() => undefined) };
}

const DISCARD_REASON = 'its settings were changed on purpose';

/** Marks a connection so that knex's pool replaces it. */
export function discard(connection: unknown): void {
  (connection as { __knex__disposed?: unknown }).__knex__disposed ??= DISCARD_REASON;
}

const silencedLoggers = new WeakSet<Knex.Logger>();

/** knex warns of a "connection error" whenever it replaces a connection. This drops that warning for discarded ones. */
export function silenceDiscards({ logger }: Knex.Client): void {
  if (silencedLoggers.has(logger)) return;
  silencedLoggers.add(logger);
  const warn = logger.warn?.bind(logger);
  logger.warn = (message: unknown) => {
    const isAboutDiscard = typeof message === 'string' && message.endsWith(DISCARD_REASON);
    if (!isAboutDiscard) warn?.(message);
  };
}

/** The operating system's codes for a host, a port or a socket file that doesn't answer. */
const UNREACHABLE_CODES = new Set<string | undefined>([
  'ECONNREFUSED',
  'ECONNRESET',
  'EPIPE',
  'ETIMEDOUT',
  'EHOSTUNREACH',
  'ENETUNREACH',
  'ENOTFOUND',
  'EAI_AGAIN',
  'ENOENT',
]);

/** Whether connecting failed before any server had answered. */
export function isUnreachable(error: unknown): boolean {
  return UNREACHABLE_CODES.has(codeOf(error)) || messageOf(error).includes('Timeout acquiring a connection');
}
