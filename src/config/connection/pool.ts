import { copySettings, type ConnectionSettings } from './settings.js';

/** mysql2 keeps a pool's settings among internal values, and warns if it is given those back. These are the settings. */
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
export function settingsOfPool(connectionPool: object): ConnectionSettings | undefined {
  const outerPool: DriverPool = connectionPool;
  const { options, config } = outerPool.pool ?? outerPool;
  if (options) return copySettings(options);
  const mysqlConfig = config?.connectionConfig;
  if (!mysqlConfig) return undefined;
  const names = MYSQL_SETTINGS.filter((name) => mysqlConfig[name]);
  return Object.fromEntries(names.map((name) => [name, mysqlConfig[name]]));
}
