import { randomUUID } from 'node:crypto';
import type { Kind } from '../../values/types.js';
import type { Column, Table } from '../schema.js';
import { firstRow, quote, type Connection } from './driver.js';
import { expressionFor } from './values.js';

/** The kinds whose values are short, and are spelt in ASCII with no comma. */
const SHORT_KINDS: Kind[] = ['integer', 'boolean', 'decimal', 'float', 'date', 'time', 'timestamp', 'bit', 'uuid'];

/** Arguments of CONCAT that spell a column's value in bytes, in such a way that its end can be told. */
function cellBytes({ name, type, nullable }: Column): string {
  const column = `t.${quote(name)}`;
  const value = expressionFor(column, type);
  if (SHORT_KINDS.includes(type.kind)) return `ifnull(${value}, ''), ','`;
  const bytes = `cast(${value} as binary)`;
  const cell = `length(${bytes}), ':', ${bytes}`;
  // The column itself is tested for null, since a cast gives null for a value that is too long.
  return nullable ? `if(${column} is null, _binary'-', concat(${cell}))` : cell;
}

/** The number of rows, and the sum of 64 bits of each row's SHA-256. Oracle's MySQL has no cheaper hash but CRC-32. */
export async function digestRows(db: Connection, table: Table, columns: Column[]): Promise<string> {
  const bytes = `concat(${["_binary''", ...columns.map(cellBytes)].join()})`;
  const hash = `cast(conv(left(sha2(${bytes}, 256), 16), 16, 10) as unsigned)`;
  // A row beyond max_allowed_packet has a null hash. It then adds more than all of the hashes together could.
  const sql = `select count(*), cast(sum(coalesce(${hash}, -1${'0'.repeat(40)})) as char) from ${table.sql} t`;
  const [count, sum] = await firstRow(db, sql);
  return sum?.startsWith('-') ? randomUUID() : `${count}:${sum ?? 0}`;
}
