import type { Row } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { Value } from '../values/types.js';
import type { Model, Reference } from './model.js';
import type { NaturalKey } from './natural-key.js';

/** Changes whole rows of a model before they are read, as masks do. */
export type RowFilter = (model: Model) => ((row: Row) => Row) | undefined;

/** A row that a value refers to, as it is stored and as the filter shows it. */
interface TargetRow {
  value: Value;
  stored: Row;
  shown: Row;
}

/** The flattened natural keys of the rows that these values refer to. A value that leads nowhere has none. */
export async function fetchNaturalKeys(
  session: Session,
  { target, targets }: Reference,
  key: NaturalKey,
  values: Value[],
  filter?: RowFilter,
): Promise<Map<Value, Row>> {
  const { table } = target;
  const distinct = [...new Set(values)].filter((value) => value !== null);
  const change = filter?.(target);
  const columns = change ? table.columns : key.columns;
  const found = await session.reader.find({ table, by: targets, keys: distinct.map((value) => [value]), columns });
  const rows = distinct.flatMap((value, i): TargetRow[] => {
    const stored = found[i]?.[0];
    return stored ? [{ value, stored, shown: change?.(stored) ?? stored }] : [];
  });

  const naturalKeys = new Map<Value, Row>(rows.map(({ value }) => [value, []]));
  for (const { column, nested } of key.parts) {
    const columnIndex = columns.indexOf(column);
    if (!nested) {
      for (const { value, shown } of rows) naturalKeys.get(value)?.push(shown[columnIndex] ?? null);
      continue;
    }
    const nestedValues = rows.map(({ stored }) => stored[columnIndex] ?? null);
    const nestedKeys = await fetchNaturalKeys(session, nested.reference, nested.key, nestedValues, filter);
    const nulls = nested.key.leaves.map(() => null);
    for (const { value, stored, shown } of rows) {
      const leaves = shown[columnIndex] === null ? nulls : nestedKeys.get(stored[columnIndex] ?? null);
      if (leaves) naturalKeys.get(value)?.push(...leaves);
      else naturalKeys.delete(value);
    }
  }
  return naturalKeys;
}
