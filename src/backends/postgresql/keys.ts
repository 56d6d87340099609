import type { Column, Table } from '../schema.js';
import type { Sequences } from '../sequences.js';
import { query, type Connection } from './driver.js';
import { decodeRows } from './rows.js';
import { raiseSequences, raiseSequencesAbove } from './sequences.js';

/** Works the column's default out `count` times. A default that gives null gives an empty key. */
async function drawKeys(db: Connection, column: Column, count: number): Promise<string[]> {
  const rows = await query(db, `select (${column.defaultSql})::${column.castTo} from generate_series(1, ${count})`);
  return decodeRows(rows, [column]).map(([key]) => key ?? '');
}

export function openSequences(db: Connection): Sequences {
  return {
    async reserveKeys(table: Table, column: Column, count: number, above?: bigint) {
      await raiseSequences(db, [table]);
      if (above !== undefined) await raiseSequencesAbove(db, table, column.name, above);
      return drawKeys(db, column, count);
    },
    raiseSequences: (tables) => raiseSequences(db, tables),
  };
}
