import { setTimeout as sleep } from 'node:timers/promises';
import type { ListedTable, Table } from '../schema.js';
import type { TableDialect } from '../statements/effects.js';
import { firstRow, portableString, query, type Connection } from './driver.js';

export const BASE_TABLES = `table_schema = database() and table_type in ('BASE TABLE', 'SYSTEM VERSIONED')`;

export async function listTables(db: Connection, localNames?: string[]): Promise<ListedTable[]> {
  if (localNames?.length === 0) return [];
  const isNamed = localNames ? `table_name in (${localNames.map(portableString).join()})` : 'true';
  const sql = `select table_name, table_schema from information_schema.tables where ${BASE_TABLES} and ${isNamed}`;
  const rows = (await query(db, sql)) as [string, string][];
  return rows.map(([name, schema]) => ({ name, localName: name, schema, isHome: true }));
}

export async function listViews(db: Connection): Promise<string[]> {
  const rows = await query(
    db,
    "select table_name from information_schema.tables where table_schema = database() and table_type = 'VIEW'",
  );
  return rows.flat() as string[];
}

export const tableDialect: TableDialect = {
  foldsUnquotedNames: false,
  renameKeepsSchema: false,

  async ignoresCase(db: Connection) {
    const [setting] = await firstRow(db, 'select @@lower_case_table_names');
    return setting !== '0';
  },

  // MySQL's information_schema serves a counter from a cache that may be a day old.
  async lastCountedId(db: Connection, table: Table) {
    const [, definition] = await firstRow(db, `show create table ${table.sql}`);
    const next = /^\) ENGINE=\w+ AUTO_INCREMENT=(\d+)/m.exec(definition ?? '')?.[1];
    return next === undefined ? 0n : BigInt(next) - 1n;
  },

  async creationMarks(db: Connection) {
    const sql = `select table_name, unix_timestamp(create_time) from information_schema.tables where ${BASE_TABLES}`;
    const rows = await query(db, sql);
    return new Map(rows.map(([name, time]) => [name as string, String(time)]));
  },

  // The times are in whole seconds, so this waits until the newest of them has passed. A file's time may lag a little.
  async advanceCreationMarks(db: Connection) {
    const remaining = 'unix_timestamp(max(create_time)) + 1.05 - unix_timestamp(sysdate(3))';
    const [seconds] = await firstRow(db, `select ${remaining} from information_schema.tables where ${BASE_TABLES}`);
    await sleep(1000 * Math.min(Math.max(Number(seconds), 0), 2));
  },
};
