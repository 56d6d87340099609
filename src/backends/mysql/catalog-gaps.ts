// The catalog holds its text as utf8mb3, so it shows an emoji as "?". It also cuts a default short if that is a float
// or has a zero byte. These functions ask the server for the true values, and only where the catalog's are in doubt.
import { respelt } from '../../values/respell.js';
import type { Value } from '../../values/types.js';
import { constantDefault, isConstantExpression, isLiteral } from '../constant-default.js';
import type { Column, Schema, Table } from '../schema.js';
import { query, quote, send, type Cell, type Connection } from './driver.js';
import { expressionFor, rowDecoder } from './values.js';

/** Runs `work` where it may make a temporary table, which a read-only transaction may not. */
export type WithWritableConnection = <Result>(work: (db: Connection) => Promise<Result>) => Promise<Result>;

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

export async function correctMembers(schema: Schema, withWritable: WithWritableConnection): Promise<void> {
  for (const table of schema.values()) {
    for (const column of table.columns) {
      const { values } = column.type;
      if (!values?.some((member) => member.includes('?'))) continue;
      try {
        column.type.values = await withWritable((db) => readMembers(db, table, column, values.length));
      } catch (error) {
        if (!isRefusal(error)) throw error;
        // This user may not make a temporary table, so the server has the last word on an emoji.
        column.type.hidesEmoji = true;
      }
    }
  }
}

function isInDoubt(column: Column): boolean {
  const { type } = column;
  // The catalog's bytes may be too few for the column, and then they are no value at all.
  if (type.kind === 'binary') return /^(0x|')/.test(column.defaultSql ?? '');
  return type.single === true ? Boolean(Number(constantDefault(column))) : column.defaultValue?.includes('?') === true;
}

/** Nothing, if the server refuses the query or gives no row. */
async function selectValue(
  db: Connection,
  column: Column,
  expression: string,
  source = '',
): Promise<Value | undefined> {
  try {
    const [cells] = await send<Cell[][]>(db, `select ${expressionFor(expression, column.type)} as c ${source}`);
    return cells && rowDecoder([column])(cells)[0];
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return undefined;
  }
}

/**
 * DEFAULT() needs a row to work on. An empty table has none, but then no row is compared with its defaults either.
 * MySQL refuses that function for an expression, which its catalog has whole.
 */
export async function correctDefaults(db: Connection, schema: Schema): Promise<void> {
  for (const table of schema.values()) {
    for (const column of table.columns) {
      const { name, type, defaultSql } = column;
      if (defaultSql === undefined) continue;
      if (isInDoubt(column)) {
        const stored = await selectValue(db, column, `default(${quote(name)})`, `from ${table.sql} limit 1`);
        column.defaultValue = stored ?? column.defaultValue;
      }
      if (column.defaultValue === undefined && !isLiteral(defaultSql) && isConstantExpression(defaultSql)) {
        column.defaultValue = respelt(await selectValue(db, column, `(${defaultSql})`), type);
      }
    }
  }
}
