import type { ListedTable, Table } from '../schema.js';
import type { TableDialect } from '../statements/effects.js';
import { readCounters, select, type Connection } from './driver.js';

/** Virtual tables and their shadows are left out: their rows are an index of others, or not theirs to give. */
const IS_USER_TABLE = `schema = 'main' and type = 'table' and name not like 'sqlite\\_%' escape '\\'`;

export function listTables(db: Connection, localNames?: string[]): ListedTable[] {
  const all = `select name from pragma_table_list where ${IS_USER_TABLE}`;
  const named = `select name from pragma_table_list(?) where ${IS_USER_TABLE}`;
  const rows = localNames
    ? localNames.flatMap((name) => select<{ name: string }>(db, named, name))
    : select<{ name: string }>(db, all);
  const names = new Set(rows.map(({ name }) => name));
  return [...names].map((name) => ({ name, localName: name, schema: 'main' }));
}

export const tableDialect: TableDialect = {
  foldsUnquotedNames: false,
  renameKeepsSchema: true,
  ignoresCase: () => Promise.resolve(true),
  lastCountedId: (db: Connection, table: Table) => Promise.resolve(readCounters(db).get(table.name) ?? 0n),
};
