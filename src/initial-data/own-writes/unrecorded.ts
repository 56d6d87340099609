// The rows of a table that have no base. Those that appear during a step are the step's own.
import type { RowReader, Where } from '../../backends/reader.js';
import type { Column, Row } from '../../backends/schema.js';
import { identityColumns } from '../../load/keys.js';
import { highestValue, type TableReader } from '../../load/table-reader.js';
import { keyOf } from '../../models/row-keys.js';
import type { TableBaseline } from '../table-baseline.js';

/** Beyond this many rows that have no base, a table is the application's, and is not read whole. */
export const MAX_UNRECORDED = 10_000;

/** Every such row's key, by `keyOf`. Of a large table, only the highest id, since a new row has a higher one. */
export type Unrecorded = { keys: Map<string, Row> } | { highestId: string };

/** The column of a key that is one whole number. */
function idColumn({ model }: TableBaseline): Column | undefined {
  const [column, second] = identityColumns(model);
  return column?.type.kind === 'integer' && !second ? column : undefined;
}

/** The keys of the rows that meet the condition and have no base, unless those are too many. */
async function readKeys(reader: RowReader, bases: TableBaseline, where?: Where): Promise<Row[] | undefined> {
  const { model } = bases;
  const limit = bases.storedCount + MAX_UNRECORDED + 1;
  const keys = await reader.all(model.table, { columns: identityColumns(model), where, limit });
  const unrecorded = keys.filter((key) => !bases.find(key));
  return keys.length < limit && unrecorded.length <= MAX_UNRECORDED ? unrecorded : undefined;
}

/** Nothing, where new rows could not be told from the others. */
export async function findUnrecorded(source: TableReader, bases: TableBaseline): Promise<Unrecorded | undefined> {
  const { table } = bases.model;
  if (table.hidesRows) return undefined;
  const keys = await readKeys(source.reader, bases);
  if (keys) return { keys: new Map(keys.map((key) => [keyOf(key), key])) };

  const column = idColumn(bases);
  const highestId = column && (await highestValue(source, table, column));
  return typeof highestId === 'string' ? { highestId } : undefined;
}

/** The keys of the rows with no base that have appeared between two surveys. */
export async function keysAdded(
  { reader, sql }: TableReader,
  bases: TableBaseline,
  { before, after }: { before?: Unrecorded; after?: Unrecorded },
): Promise<Row[]> {
  if (!before || !after) return [];
  if ('keys' in before) {
    const entries = 'keys' in after ? [...after.keys] : [];
    return entries.filter(([text]) => !before.keys.has(text)).map(([, key]) => key);
  }
  const column = idColumn(bases);
  if (!column) return [];
  const where: Where = (bind) => `t.${sql.quote(column.name)} > ${bind(before.highestId, column)}`;
  return (await readKeys(reader, bases, where)) ?? [];
}

/** Whether a row with no base has left the table, or changed its key, between two surveys. */
export function hasLostRows({ before, after }: { before?: Unrecorded; after?: Unrecorded }): boolean {
  if (!before || !after || !('keys' in before) || !('keys' in after)) return false;
  return [...before.keys.keys()].some((text) => !after.keys.has(text));
}
