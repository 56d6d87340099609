// A table's unique keys and unique indexes, in one shape.
import type { RowReader } from '../backends/reader.js';
import type { Column, Row, UniqueIndex } from '../backends/schema.js';
import type { Model } from '../models/model.js';
import { columnIndexesOf } from '../models/row-keys.js';

export interface UniqueConstraint {
  /** The columns whose values decide whether two rows clash, and where they stand in a row. */
  columns: Column[];
  columnIndexes: number[];
  /** Those of them that the key is made of, leaving out any that only a condition names. */
  keyColumns: Column[];
  nullsNotDistinct: boolean;
  /** Set where equal values in `columns` are not all that it takes to clash. */
  index?: UniqueIndex;
}

/** Those besides the primary key. */
export function uniqueConstraintsOf(model: Model): UniqueConstraint[] {
  const { uniqueKeys, otherUniqueIndexes = [] } = model.table;
  const plain = uniqueKeys
    .filter(({ columns }) => !columns.some((column) => column.generated))
    .map(({ columns, nullsNotDistinct = false }) => ({ columns, keyColumns: columns, nullsNotDistinct }));
  const others = otherUniqueIndexes.map((index) => {
    const { columns, keyColumns = columns, nullsNotDistinct = false } = index;
    return { columns, keyColumns, nullsNotDistinct, index };
  });
  return [...plain, ...others].map((constraint) => ({
    ...constraint,
    columnIndexes: columnIndexesOf(model, constraint.columns),
  }));
}

/** For each list of values for the constraint's columns, the whole stored rows that it would clash with. */
export async function findHolders(
  reader: RowReader,
  { table }: Model,
  { columns, index, nullsNotDistinct }: UniqueConstraint,
  candidates: Row[],
): Promise<Row[][]> {
  if (candidates.length === 0) return [];
  if (index) return reader.findClashes(table, index, candidates, table.columns);
  const canClash = (key: Row): boolean => nullsNotDistinct || !key.includes(null);
  const found = await reader.find({ table, by: columns, keys: candidates.filter(canClash), columns: table.columns });
  const remaining = found.values();
  return candidates.map((key) => (canClash(key) ? (remaining.next().value as Row[]) : []));
}
