import type { CheckSource } from '../checked-values.js';
import { firstRow, query, unescaped, type Connection } from './driver.js';

export const checks: CheckSource = {
  // MySQL and MariaDB list a check's condition differently in their catalogs, but print a table alike.
  async read({ connection }, tables) {
    const db = connection as Connection;
    const rows = await query(
      db,
      `select table_name from information_schema.table_constraints
       where table_schema = database() and constraint_type = 'CHECK'`,
    );
    const names = new Set(rows.flat());
    const definitions = [];
    for (const table of tables.filter(({ name }) => names.has(name))) {
      const [, sql] = await firstRow(db, `show create table ${table.sql}`);
      definitions.push({ table, sql: sql as string });
    }
    return definitions;
  },
  // The server may print an emoji as question marks.
  textOf: ({ text }) => (text.includes('?') ? undefined : unescaped(text.slice(1, -1))),
};
