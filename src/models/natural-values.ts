import type { Row } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { Value } from '../values/types.js';
import type { Model, Reference } from './model.js';
import type { NaturalKey } from './natural-key.js';

/** For each model, a function that transforms its whole rows before they are read, as masks do. */
export type RowTransforms = (model: Model) => ((row: Row) => Row) | undefined;

/** A row that a value refers to, as it is stored and as it is once transformed. */
interface TargetRow {
  value: Value;
  stored: Row;
  shown: Row;
}

/** The flattened natural keys of the rows that these values refer to. A value that leads nowhere has none. */
export async function fetchNaturalKeys(
  session: Session,
  { target: targetModel, targets: targetColumns }: Reference,
  key: NaturalKey,
  values: Value[],
  transformFor?: RowTransforms,
): Promise<Map<Value, Row>> {
  const { table } = targetModel;
  const distinct = [...new Set(values)].filter((value) => value !== null);
  const transform = transformFor?.(targetModel);
  const columns = transform ? table.columns : key.columns;
  const found = await session.reader.find({
    table,
    by: targetColumns,
    keys: distinct.map((value) => [value]),
    columns,
  });
  const rows = distinct.flatMap((value, i): TargetRow[] => {
    const stored = found[i]?.[0];
    return stored ? [{ value, stored, shown: transform?.(stored) ?? stored }] : [];
  });

  const naturalKeys = new Map<Value, Row>(rows.map(({ value }) => [value, []]));
  for (const { column, nested } of key.parts) {
    const columnIndex = columns.indexOf(column);
    if (!nested) {
      for (const { value, shown } of rows) naturalKeys.get(value)?.push(shown[columnIndex] ?? null);
      continue;
    }
    const nestedValues = rows.map(({ stored }) => stored[columnIndex] ?? null);
    const nestedKeys = await fetchNaturalKeys(session, nested.reference, nested.key, nestedValues, transformFor);
    const nulls = nested.key.leaves.map(() => null);
    for (const { value, stored, shown } of rows) {
      // The stored foreign key is followed, unless a mask has made it null.
      const leaves = shown[columnIndex] === null ? nulls : nestedKeys.get(stored[columnIndex] ?? null);
      if (leaves) naturalKeys.get(value)?.push(...leaves);
      else naturalKeys.delete(value);
    }
  }
  return naturalKeys;
}
