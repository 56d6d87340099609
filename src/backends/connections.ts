import type { Knex } from 'knex';
import { codeOf, messageOf } from '../errors/seed-error.js';
import type { ConnectionSettings } from './backend.js';

/** The settings in force. Those of a connection function are known only after the first connection. */
export function settingsOf(client: Knex.Client): ConnectionSettings {
  const settings = client.connectionSettings as ConnectionSettings;
  // knex hides the password from a spread.
  return settings.password === undefined ? { ...settings } : { ...settings, password: settings.password };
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
  if ('connectionPool' in client.config && !settings) {
    const connection = (await client.acquireConnection()) as Connection;
    return { connection, close: async () => void (await client.releaseConnection(discard(connection))) };
  }
  const source = settings
    ? (Object.create(client, { connectionSettings: { value: settings } }) as Knex.Client)
    : client;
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

export function describeServer(product: string, { host, port, database, socketPath }: ConnectionSettings): string {
  const [name, place] = [database, socketPath ?? [host ?? 'localhost', port].filter(Boolean).join(':')] as string[];
  return `the ${product} database ${name ? `"${name}" ` : ''}at ${place}`;
}

/** A URL for a server's settings. Parameters that have no value are left out. */
export function serverUrl(scheme: string, settings: ConnectionSettings, parameters: Record<string, unknown>): string {
  const text = (value: unknown): string =>
    typeof value === 'string' || typeof value === 'number' ? String(value) : '';
  const [host, user, password, port, database] = ['host', 'user', 'password', 'port', 'database'].map((key) =>
    text(settings[key]),
  );
  const login = user
    ? `${[user, password]
        .filter(Boolean)
        .map((part) => encodeURIComponent(part ?? ''))
        .join(':')}@`
    : '';
  const place = !host || host.startsWith('/') ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  const query = Object.entries(parameters).flatMap(([name, value]) =>
    text(value) ? `${name}=${encodeURIComponent(text(value))}` : [],
  );
  return `${scheme}://${login}${place}${port ? `:${port}` : ''}/${database}${query.length > 0 ? `?${query.join('&')}` : ''}`;
}
