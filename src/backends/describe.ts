import type { ConnectionSettings } from '../config/connection/settings.js';

/** Such as `the PostgreSQL database "shop" at db.internal:5432`. */
export function describeServer(product: string, { host, port, database, socketPath }: ConnectionSettings): string {
  const place = (socketPath ?? [host ?? 'localhost', port].filter(Boolean).join(':')) as string;
  const name = typeof database === 'string' && database ? `"${database}" ` : '';
  return `the ${product} database ${name}at ${place}`;
}
