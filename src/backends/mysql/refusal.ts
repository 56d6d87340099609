import { messageOf } from '../../errors/seed-error.js';
import { columnsNamed, type Table } from '../schema.js';
import { columnsMentioned, type Refusal } from '../session.js';

/** Null or missing, out of range, truncated, and wrong for its type. Strict mode still leaves some as warnings. */
export const BAD_VALUE = [1048, 1264, 1265, 1292, 1364, 1366, 1406];
/** Also: too large a packet, bad geometry, a trigger's SIGNAL, bad JSON, and a failed check. */
const REFUSED = [...BAD_VALUE, 1153, 1367, 1416, 1526, 1644, 3140, 3643, 3819, 4025];

export function refusalOf(error: unknown, table: Table): Refusal | undefined {
  const [{ errno = 0 }, message] = [error as { errno?: number }, messageOf(error)];
  if (errno === 1062) {
    const key = /for key '(.*)'$/.exec(message)?.[1]?.replace(`${table.name}.`, '');
    const columns = key === 'PRIMARY' ? table.primaryKey : table.uniqueKeys.find(({ name }) => name === key)?.columns;
    return { kind: 'unique', message, columns: columns ?? [] };
  }
  const kind = errno === 1451 || errno === 1452 ? 'reference' : REFUSED.includes(errno) ? 'value' : undefined;
  const column = /(?:column|Field) (?:`.*`\.)?['`](.+?)['`]/i.exec(message)?.[1];
  return kind && { kind, message, columns: columnsNamed(table, [column]) ?? columnsMentioned(table, message) };
}
