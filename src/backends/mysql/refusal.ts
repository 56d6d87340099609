import { messageOf } from '../../errors/seed-error.js';
import { columnsMentioned, type Refusal } from '../refusal.js';
import { columnsNamed, type Column, type Table } from '../schema.js';

const DUPLICATE_KEY = 1062;

/** The server's numbers for a value that its column cannot hold. Strict mode still leaves some as warnings. */
export const BAD_VALUE = [
  1048, // Null
  1264, // Out of range
  1265, // Truncated
  1292, // Wrong for its type
  1364, // Missing, with no default
  1366, // Wrong for its column
  1406, // Too long
];

/** The SQLSTATE classes of bad data, a broken constraint, and a trigger's SIGNAL. */
const REFUSAL_STATE = /^(22|23|45)/;

/** Refusals that may have no such SQLSTATE. */
const OTHER_REFUSALS = [
  ...BAD_VALUE,
  ...[1118, 1153], // Too large a row or packet
  1300, // Bad characters
  1526, // No partition for the value
  1644, // A SIGNAL with another SQLSTATE
  ...[3548, 3643], // A spatial reference that doesn't fit
  3751, // A value that an index on an expression cannot hold
  3819, // A failed check
  ...[3854, 3988], // Text that cannot be converted to the column's character set
];

/** The first two are what a user gets who may not be told of the other table. */
const BROKEN_REFERENCE = [1216, 1217, 1451, 1452];

/** As in "column 'title'", "Field 'title'" and MariaDB's "column `shop`.`post`.`title`". */
const NAMED_COLUMN = /(?:column|Field) (?:`.*`\.)?['`](.+?)['`]/i;

/** The columns of the key that a "Duplicate entry" message names. MySQL puts the table's name before the key's. */
function duplicatedColumns(message: string, table: Table): Column[] {
  const keyName = /for key '(.*)'$/.exec(message)?.[1]?.replace(`${table.name}.`, '');
  if (keyName === 'PRIMARY') return table.primaryKey;
  // An index on an expression is not among the table's keys.
  return table.uniqueKeys.find(({ name }) => name === keyName)?.columns ?? [];
}

/** Why the server refused a row of the table, or nothing if the error is not about the row. */
export function refusalOf(error: unknown, table: Table): Refusal | undefined {
  const { errno = 0, sqlState = '' } = error as { errno?: number; sqlState?: string };
  const message = messageOf(error);
  if (errno === DUPLICATE_KEY) return { kind: 'unique', message, columns: duplicatedColumns(message, table) };
  if (!REFUSAL_STATE.test(sqlState) && !OTHER_REFUSALS.includes(errno)) return undefined;
  const kind = BROKEN_REFERENCE.includes(errno) ? 'reference' : 'value';
  const columnName = NAMED_COLUMN.exec(message)?.[1];
  return { kind, message, columns: columnsNamed(table, [columnName]) ?? columnsMentioned(table, message) };
}
