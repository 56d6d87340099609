import type { Column, Table } from '../schema.js';
import { ReservedIds, type Sequences } from '../sequences.js';
import { firstRow, quote, send, type Cell, type Connection } from './driver.js';
import { raiseSequenceOf, raiseSequences } from './sequences.js';
import { rowDecoder, selectListEntry } from './values.js';

/** The counter among the options that follow a table's columns. They leave it out while it is 1. */
const AUTO_INCREMENT_OPTION = /^\).*? AUTO_INCREMENT=(\d+)/m;

/** The id that the table's counter would give next. SHOW CREATE TABLE, unlike the catalog, is never stale. */
async function nextId(db: Connection, table: Table): Promise<bigint> {
  const [, definition] = await firstRow(db, `show create table ${table.sql}`);
  return BigInt(AUTO_INCREMENT_OPTION.exec(definition as string)?.[1] ?? 1);
}

/** Works the column's default out `count` times. A default that gives null gives an empty key. */
async function drawKeys(db: Connection, column: Column, count: number): Promise<string[]> {
  const sql = `select ${selectListEntry(column)} from (select ${column.defaultSql} as ${quote(column.name)}) t`;
  const decode = rowDecoder([column]);
  const keys: string[] = [];
  while (keys.length < count) {
    const [cells] = await send<[Cell[]]>(db, sql);
    const [key] = decode(cells);
    keys.push(key ?? '');
  }
  return keys;
}

export function openSequences(db: Connection): Sequences {
  const reserved = new ReservedIds();
  return {
    async reserveKeys(table: Table, column: Column, count: number, above?: bigint) {
      if (column.autoIncrement) {
        const next = await nextId(db, table);
        return reserved.take(table, count, [next - 1n, above]);
      }
      await raiseSequenceOf(db, table, column, above);
      return drawKeys(db, column, count);
    },
    raiseSequences: (tables) => raiseSequences(db, tables),
  };
}
