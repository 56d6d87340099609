import type { ConnectionSettings } from '../config/connection/settings.js';

/** Names a database for messages, such as `the PostgreSQL database "shop" at db.internal:5432`. */
export function describeServer(product: string, { host, port, database, socketPath }: ConnectionSettings): string {
  const hostAndPort = [host ?? 'localhost', port].filter(Boolean).join(':');
  const address = (socketPath as string | undefined) ?? hostAndPort;
  const name = typeof database === 'string' && database ? ` "${database}"` : '';
  return `the ${product} database${name} at ${address}`;
}
