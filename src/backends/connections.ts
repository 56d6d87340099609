// A knex client's settings, and connections outside its pool.
import { copySettings, hasTlsOfUrl, URL_DETAILS, type ConnectionSettings } from '../config/connection/settings.js';
import { codeOf } from '../errors/seed-error.js';
import { discard, isPoolTimeout, type KnexClient } from '../knex/internals.js';

/** The settings in force. Those of a connection function are known only after the first connection. */
export function settingsOf(client: KnexClient): ConnectionSettings {
  return copySettings(client.settings ?? {});
}

/** Whether connections come from a `connectionPool` whose settings are unknown. */
export function hasOnlyPool(client: KnexClient): boolean {
  return Boolean(client.config.connectionPool) && Object.keys(settingsOf(client)).length === 0;
}

/**
 * The drivers either insist on TLS or never use it. This adds the modes "prefer" and "allow": when the server refuses
 * the first kind of transport, the client tries the other.
 */
export function negotiateTls(client: KnexClient, refusesTransport: (error: unknown) => boolean): void {
  client.wrapConnecting(async (given, connect) => {
    try {
      return await connect();
    } catch (firstError) {
      const settings = copySettings(given);
      const ssl = hasTlsOfUrl(settings) ? settings[URL_DETAILS]?.secondSsl : undefined;
      if (ssl === undefined || !refusesTransport(firstError)) throw firstError;
      return connect({ ...settings, ssl }).catch((secondError: unknown) => {
        // That the server has no TLS says less than why it refused plain text.
        throw ssl && refusesTransport(secondError) ? firstError : secondError;
      });
    }
  });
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
  client: KnexClient,
  settings?: ConnectionSettings,
): Promise<DedicatedConnection<Connection>> {
  if (hasOnlyPool(client)) {
    const connection = (await client.acquire()) as Connection;
    const close = async (): Promise<void> => {
      discard(connection);
      await client.release(connection);
    };
    return { connection, close };
  }
  const connection = (await client.connect(settings)) as Connection;
  return { connection, close: () => client.disconnect(connection) };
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
  return UNREACHABLE_CODES.has(codeOf(error)) || isPoolTimeout(error);
}
