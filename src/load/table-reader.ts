import type { SqlDialect } from '../backends/backend.js';
import type { RowReader } from '../backends/reader.js';
import type { Column, Table } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { Context } from '../models/context.js';
import type { Value } from '../values/types.js';

/** A session's reader, with the dialect in which to write conditions for it. */
export interface TableReader {
  reader: RowReader;
  sql: SqlDialect;
}

export function tableReaderOf({ database }: Context, { reader }: Session): TableReader {
  return { reader, sql: database.backend.sql };
}

/** The highest value in a column, or null if it has none. */
export async function highestValue({ reader, sql }: TableReader, table: Table, column: Column): Promise<Value> {
  const name = sql.quote(column.name);
  const where = (): string => `t.${name} = (select max(${name}) from ${table.sql})`;
  const [row] = await reader.all(table, { columns: [column], where, limit: 1 });
  return row?.[0] ?? null;
}
