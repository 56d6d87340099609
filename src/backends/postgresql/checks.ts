import type { CheckSource } from '../checked-values.js';
import type { Table } from '../schema.js';
import { unquote } from '../statements/tokens.js';
import { query, type Connection } from './driver.js';

export const checks: CheckSource = {
  async read({ connection }, tables) {
    const rows = await query(
      connection as Connection,
      `select place - 1, pg_get_constraintdef(c.oid)
       from unnest($1::text[]) with ordinality t(name, place)
       join pg_constraint c on conrelid = name::regclass and contype = 'c'
       order by place, conname`,
      [tables.map((table) => table.sql)],
    );
    return rows.map(([index, sql]) => ({ table: tables[Number(index)] as Table, sql: sql as string }));
  },
  textOf: unquote,
};
