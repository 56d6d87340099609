// Has the server work out those constant defaults whose value cannot be read from their SQL.
import { slices } from '../../collections/slices.js';
import { constantDefault, isConstantExpression, isLiteral } from '../constant-default.js';
import type { Column, Row, Table } from '../schema.js';
import { query, type Connection } from './driver.js';
import { decodeRows } from './rows.js';

/** A select list may have 1,664 entries. */
const COLUMNS_PER_QUERY = 1000;

/** Old schemas say 'now'::text::date, which looks constant but is worked out for each row. */
const RELATIVE_DATE = /'(now|today|tomorrow|yesterday)'/;

/** Whether the default is a constant whose text doesn't show the value that is stored, as with `ARRAY['a']` or money. */
function needsEvaluating(column: Column): boolean {
  const { type, defaultSql, generated } = column;
  if (generated || defaultSql === undefined) return false;
  if (!isConstantExpression(defaultSql) || RELATIVE_DATE.test(defaultSql)) return false;
  if (!isLiteral(defaultSql)) return true;
  const { kind } = type.element ?? type;
  // A cast may change a float's precision, and a column's scale may round a decimal.
  if (kind === 'float') return defaultSql.includes('::');
  if (kind === 'decimal') return constantDefault(column) === undefined;
  return kind === 'opaque';
}

/** SQL for the default as the column would store it. */
function storedDefault({ type, defaultSql, castTo }: Column): string {
  const value = `(${defaultSql})::${castTo}`;
  return type.kind === 'decimal' && type.scale !== undefined ? `round(${value}, ${type.scale})` : value;
}

/** No rows, if the server refuses the query. That must not spoil the caller's transaction, if there is one. */
async function tryQuery(db: Connection, sql: string): Promise<Row[]> {
  const isInTransaction = await query(db, 'savepoint seed_defaults').then(
    () => true,
    () => false,
  );
  const rows = await query(db, sql).catch(() => []);
  if (isInTransaction) await query(db, 'rollback to savepoint seed_defaults; release savepoint seed_defaults');
  return rows;
}

/** Sets the columns' `defaultValue`. A default that no row could take is legal, and leaves the values unknown. */
export async function evaluateDefaults(db: Connection, tables: Table[]): Promise<void> {
  const unevaluated = tables.flatMap(({ columns }) => columns.filter(needsEvaluating));
  for (const columns of slices(unevaluated, COLUMNS_PER_QUERY)) {
    const rows = await tryQuery(db, `select ${columns.map(storedDefault).join()}`);
    const [values] = decodeRows(rows, columns);
    for (const [i, column] of columns.entries()) column.defaultValue = values?.[i];
  }
}
