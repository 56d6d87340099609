import { constantDefault, isConstantExpression, isLiteral } from '../constant-default.js';
import type { Column, Row, Table } from '../schema.js';
import { slices } from '../../collections/slices.js';
import { query, type Connection } from './driver.js';
import { decodeRows } from './rows.js';

/** A select list may have 1,664 entries. */
const COLUMNS_PER_QUERY = 1000;

/** Whether its default is a constant whose text doesn't show the value that is stored, as with `ARRAY['a']` or money. */
function needsEvaluating(column: Column): boolean {
  const { type, defaultSql, generated } = column;
  if (generated || defaultSql === undefined || !isConstantExpression(defaultSql)) return false;
  // Old schemas say 'now'::text::date, which is worked out for each row.
  if (/'(now|today|tomorrow|yesterday)'/.test(defaultSql)) return false;
  const { kind } = type.element ?? type;
  const isRespelt = kind === 'opaque' || (kind === 'float' && defaultSql.includes('::'));
  return isRespelt || !isLiteral(defaultSql) || (kind === 'decimal' && constantDefault(column) === undefined);
}

function storedValue({ type, defaultSql, castTo }: Column): string {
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

/** A default that no row could take is legal, and leaves the values unknown. */
export async function evaluateDefaults(db: Connection, tables: Table[]): Promise<void> {
  const open = tables.flatMap(({ columns }) => columns.filter(needsEvaluating));
  for (const columns of slices(open, COLUMNS_PER_QUERY)) {
    const [values = []] = decodeRows(await tryQuery(db, `select ${columns.map(storedValue).join()}`), columns);
    for (const [i, column] of columns.entries()) column.defaultValue = values[i];
  }
}
