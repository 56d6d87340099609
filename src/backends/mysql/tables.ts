import type { ListedTable } from '../schema.js';
import { portableString, query, type Connection } from './driver.js';

export const BASE_TABLES = `table_schema = database() and table_type in ('BASE TABLE', 'SYSTEM VERSIONED')`;

export async function listTables(db: Connection, localNames?: string[]): Promise<ListedTable[]> {
  if (localNames?.length === 0) return [];
  const isNamed = localNames ? `table_name in (${localNames.map(portableString).join()})` : 'true';
  const sql = `select table_name, table_schema from information_schema.tables where ${BASE_TABLES} and ${isNamed}`;
  const rows = (await query(db, sql)) as [string, string][];
  return rows.map(([name, schema]) => ({ name, localName: name, schema }));
}
