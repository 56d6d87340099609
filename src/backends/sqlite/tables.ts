import type { ListedTable, Table } from '../schema.js';
import type { TableDialect } from '../statements/effects.js';
import { quote, readCounters, select, type Connection } from './driver.js';

interface TableListRow {
  name: string;
  type: string;
}

/** Virtual tables and their shadows are left out: their rows are an index of others, or not theirs to give. */
const isUserTable = ({ name, type }: TableListRow): boolean => type === 'table' && !/^sqlite_/i.test(name);

export function listTables(db: Connection, localNames?: string[]): ListedTable[] {
  const rows = localNames
    ? localNames.flatMap((name) => select<TableListRow>(db, `pragma main.table_list(${quote(name)})`))
    : select<TableListRow>(db, 'pragma main.table_list');
  const names = new Set(rows.filter(isUserTable).map(({ name }) => name));
  return [...names].map((name) => ({ name, localName: name, schema: 'main', isHome: true }));
}

export const tableDialect: TableDialect = {
  foldsUnquotedNames: false,
  renameKeepsSchema: true,
  ignoresCase: () => Promise.resolve(true),
  lastCountedId: (db: Connection, table: Table) => Promise.resolve(readCounters(db).get(table.name) ?? 0n),

  creationMarks(db: Connection) {
    const sql = "select name, rowid as mark from sqlite_master where type = 'table'";
    const rows = select<{ name: string; mark: number }>(db, sql);
    return Promise.resolve(new Map(rows.map(({ name, mark }) => [name, String(mark)])));
  },

  // A new entry in the catalog comes after the last one, so the ledger must have that, or its number could be reused.
  advanceCreationMarks(db: Connection, ledgerTable: string) {
    db.exec(`drop index if exists seed_meta_mark; create index seed_meta_mark on ${ledgerTable} (name)`);
    return Promise.resolve();
  },
};
