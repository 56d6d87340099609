import { copyOf } from './driver-settings.js';
import type { ConnectionSettings } from './settings.js';

/** mysql2 keeps a pool's settings among values of its own, of each of which it would complain if given them back. */
const MYSQL_SETTINGS = `host port socketPath localAddress stream ssl connectTimeout database user password authPlugins
  allowPublicKeyRetrieval serverPublicKey enableCleartextPlugin multipleStatements charsetNumber timezone dateStrings
  decimalNumbers supportBigNumbers bigNumberStrings typeCast`.split(/\s+/);

interface DriverPool {
  /** pg's settings. */
  options?: ConnectionSettings;
  /** mysql2's settings. Its pool with promises wraps one with callbacks. */
  config?: { connectionConfig?: ConnectionSettings };
  pool?: DriverPool;
}

/** The settings behind knex's `connectionPool`, if that is a driver's own pool. */
export function settingsOfPool(given: object): ConnectionSettings | undefined {
  const pool: DriverPool = given;
  const { options, config } = pool.pool ?? pool;
  if (options) return copyOf(options);
  const all = config?.connectionConfig;
  return all && Object.fromEntries(MYSQL_SETTINGS.filter((name) => all[name]).map((name) => [name, all[name]]));
}
