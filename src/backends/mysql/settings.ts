// The settings that our statements need. MySQL has none that are local to a transaction.
import { encodeQueriesAs, firstRow, portableString, send, type Connection } from './driver.js';

/** What the meaning of a value depends on. */
const VALUE_SETTINGS =
  "time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION'";

/** A slow `convert` function or a slow reader of a dump can keep the server waiting in the middle of a statement. */
const LONG_TIMEOUTS = 'net_read_timeout = 86400, net_write_timeout = 86400, wait_timeout = 86400';

/** Gives a connection all of the settings for good. The result is the connection's limit on a packet's bytes. */
export async function applySettings(db: Connection): Promise<number> {
  const [charset, packetBytes] = await firstRow(db, 'select @@character_set_connection, @@max_allowed_packet');
  await send(
    db,
    `set ${charset === 'utf8mb4' ? '' : 'names utf8mb4,'} ${VALUE_SETTINGS}, ${LONG_TIMEOUTS},
       sql_select_limit = default, sql_safe_updates = 0, foreign_key_checks = 1, unique_checks = 1`,
  );
  encodeQueriesAs(db, 'utf8');
  return Number(packetBytes);
}

/** Makes only the settings that values need. `undo` is the statement that puts the old ones back. */
export async function applyValueSettings(db: Connection): Promise<{ packetBytes: number; undo: string }> {
  const row = await firstRow(db, 'select @@time_zone, @@sql_mode, @@max_allowed_packet');
  const [zone, mode, packetBytes] = row as [string, string, string];
  await send(db, `set ${VALUE_SETTINGS}`);
  return {
    packetBytes: Number(packetBytes),
    undo: `set time_zone = ${portableString(zone)}, sql_mode = ${portableString(mode)}`,
  };
}

/** Runs `work` with foreign keys unchecked. InnoDB checks each row as it goes, and cannot be asked to wait. */
export async function withoutForeignKeyChecks(db: Connection, work: () => Promise<void>): Promise<void> {
  await send(db, 'set foreign_key_checks = 0');
  try {
    await work();
  } finally {
    await send(db, 'set foreign_key_checks = 1');
  }
}
