// The catalog holds its text as utf8mb3, so it shows an emoji as "?". It also cuts a default short if that is a float
// or has a zero byte. These functions ask the server for the true values, and only where the catalog's are in doubt.
import { convertValue } from '../../values/respell.js';
import type { Value } from '../../values/types.js';
import { constantDefault, isConstantExpression, isLiteral } from '../constant-default.js';
import type { Column, Schema, Table } from '../schema.js';
import { query, quote, send, type Cell, type Connection } from './driver.js';
import { expressionFor, rowDecoder } from './values.js';

/** Gives a connection that may make a temporary table, which a read-only transaction may not. */
export type WritableConnection = () => Promise<Connection>;

/** Whether the server refused a statement, and the connection is still good. */
const isRefusal = (error: unknown): boolean => (error as { fatal?: boolean }).fatal !== true;

/** The members of an enum or a set. A number that is stored in one stands for the member at that place, or at that bit. */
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
    return members.map(([member]) => member as string);
  } finally {
    await send(db, 'drop temporary table seed_members');
  }
}

/** Reads the true members of each enum and set whose members the catalog shows with a "?". */
export async function correctMembers(schema: Schema, writable: WritableConnection): Promise<void> {
  for (const table of schema.values()) {
    for (const column of table.columns) {
      const { values } = column.type;
      if (!values?.some((member) => member.includes('?'))) continue;
      try {
        column.type.values = await readMembers(await writable(), table, column, values.length);
      } catch (error) {
        if (!isRefusal(error)) throw error;
        // This user may not make a temporary table, so the server has the last word on an emoji.
        column.type.hidesEmoji = true;
      }
    }
  }
}

/** Whether the catalog may show the column's default wrongly. */
function isInDoubt(column: Column, defaultSql: string): boolean {
  const { type, defaultValue } = column;
  // The catalog's bytes may be too few for the column, and then they are no value at all.
  if (type.kind === 'binary') return /^(0x|')/.test(defaultSql);
  // A FLOAT is shown to six digits, so only zero is certain.
  if (type.single) return Boolean(Number(constantDefault(column)));
  return defaultValue?.includes('?') === true;
}

/** An expression's value, spelt as the column's would be. Nothing, if the server refuses the query or gives no row. */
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
 * Reads the true value of each default that is in doubt or is a constant expression.
 * DEFAULT() needs a row to work on. An empty table has none, but then no row is compared with its defaults either.
 * MySQL refuses that function for an expression, which its catalog has whole.
 */
export async function correctDefaults(db: Connection, schema: Schema): Promise<void> {
  for (const table of schema.values()) {
    for (const column of table.columns) {
      const { name, type, defaultSql } = column;
      if (defaultSql === undefined) continue;
      if (isInDoubt(column, defaultSql)) {
        const stored = await selectValue(db, column, `default(${quote(name)})`, `from ${table.sql} limit 1`);
        column.defaultValue = stored ?? column.defaultValue;
      }
      if (column.defaultValue === undefined && !isLiteral(defaultSql) && isConstantExpression(defaultSql)) {
        const computed = await selectValue(db, column, `(${defaultSql})`);
        column.defaultValue = convertValue(computed, type);
      }
    }
  }
}
