import { messageOf } from '../../errors/seed-error.js';
import { columnsNamed, type Table } from '../schema.js';
import { columnsMentioned, type Refusal } from '../session.js';

/** Null or missing, out of range, truncated, and wrong for its type. Strict mode still leaves some as warnings. */
export const BAD_VALUE = [1048, 1264, 1265, 1292, 1364, 1366, 1406];
/** Bad data, a broken constraint, and a trigger's SIGNAL. */
const REFUSED_STATES = /^(22|23|45)/;
/**
 * Refusals that have no such SQLSTATE: too large a row or packet, bad characters, no partition, a spatial reference
 * that doesn't fit, a failed check, and a value that an index on an expression cannot hold.
 */
const REFUSED = [...BAD_VALUE, 1118, 1153, 1300, 1526, 1644, 3548, 3643, 3751, 3819, 3854, 3988];
/** The first two are what a user gets who may not be told of the other table. */
const BROKEN_REFERENCE = [1216, 1217, 1451, 1452];

export function refusalOf(error: unknown, table: Table): Refusal | undefined {
  const { errno = 0, sqlState = '' } = error as { errno?: number; sqlState?: string };
  const message = messageOf(error);
  if (errno === 1062) {
    const key = /for key '(.*)'$/.exec(message)?.[1]?.replace(`${table.name}.`, '');
    const columns = key === 'PRIMARY' ? table.primaryKey : table.uniqueKeys.find(({ name }) => name === key)?.columns;
    return { kind: 'unique', message, columns: columns ?? [] };
  }
  if (!REFUSED_STATES.test(sqlState) && !REFUSED.includes(errno)) return undefined;
  const kind = BROKEN_REFERENCE.includes(errno) ? 'reference' : 'value';
  const column = /(?:column|Field) (?:`.*`\.)?['`](.+?)['`]/i.exec(message)?.[1];
  return { kind, message, columns: columnsNamed(table, [column]) ?? columnsMentioned(table, message) };
}
