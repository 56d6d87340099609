// The catalog holds its text as utf8mb3, so it shows an emoji as "?". It also cuts a default short if that is a float
// or has a zero byte. These functions ask the server for the true values, and only where the catalog's are in doubt.
import type { Column, Schema, Table } from '../schema.js';
import { constantDefault } from '../constant-default.js';
import { query, quote, send, type Cell, type Connection } from './driver.js';
import { expressionFor, rowDecoder } from './values.js';

/** Runs `work` where it may make a temporary table, which a read-only transaction may not. */
export type Aside = <Result>(work: (db: Connection) => Promise<Result>) => Promise<Result>;

const isRefusal = (error: unknown): boolean => (error as { fatal?: boolean }).fatal !== true;

/** A number that is stored in such a column stands for the member at that place, or in a set, at that bit. */
async function readMembers(db: Connection, table: Table, { name, type }: Column, count: number): Promise<string[]> {
  const rows = Array.from({ length: count }, (_, i) => `(${i}, ${type.kind === 'set' ? 1n << BigInt(i) : i + 1})`);
  await send(
    db,
    `create temporary table seed_members (primary key (place))
     select 0 as place, ${quote(name)} as choice from ${table.sql} limit 0`,
  );
  try {
    await send(db, `insert into seed_members (place, choice) values ${rows.join()}`);
    const members = await query(db, 'select choice from seed_members order by place');
    return members.map(([member]) => member ?? '');
  } finally {
    await send(db, 'drop temporary table seed_members');
  }
}

export async function mendMembers(schema: Schema, aside: Aside): Promise<void> {
  for (const table of schema.values()) {
    for (const column of table.columns) {
      const { name, values } = column.type;
      if (!values?.some((member) => member.includes('?'))) continue;
      try {
        column.type.values = await aside((db) => readMembers(db, table, column, values.length));
      } catch (error) {
        if (!isRefusal(error)) throw error;
        // This user may not make a temporary table, so the server alone checks the column's values.
        column.type = { kind: 'text', name };
      }
    }
  }
}

function isInDoubt(column: Column): boolean {
  const { type, defaultSql, defaultText } = column;
  if (defaultSql === undefined) return false;
  if (defaultText?.includes('?')) return true;
  if (type.kind === 'binary') return defaultText !== undefined && defaultText !== '';
  return type.single === true && /\d{6}/.test(constantDefault(column)?.replace('.', '') ?? '');
}

/** DEFAULT() needs a row to work on. An empty table has none, but then no row is compared with its defaults either. */
export async function mendDefaults(db: Connection, schema: Schema): Promise<void> {
  for (const table of schema.values()) {
    for (const column of table.columns.filter(isInDoubt)) {
      const value = expressionFor(`default(${quote(column.name)})`, column.type);
      try {
        const [cells] = await send<Cell[][]>(db, `select ${value} as c from ${table.sql} limit 1`);
        if (cells) column.defaultText = rowDecoder([column])(cells)[0] ?? undefined;
      } catch (error) {
        // MySQL refuses this for an expression, which its catalog has whole.
        if (!isRefusal(error)) throw error;
      }
    }
  }
}
