import type { Column, Row } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { Value } from '../values/types.js';
import type { Model, Reference } from './model.js';
import type { NaturalKey } from './natural-key.js';

/** Changes whole rows of a model before they are read, as masks do. */
export type RowFilter = (model: Model) => ((row: Row) => Row) | undefined;

/** The flattened natural keys of the rows that these values refer to. A value that leads nowhere has none. */
export async function spellReferences(
  session: Session,
  { target, targets }: Reference,
  key: NaturalKey,
  values: Value[],
  filter?: RowFilter,
): Promise<Map<Value, Row>> {
  const { table } = target;
  const [distinct, change] = [[...new Set(values)].filter((value) => value !== null), filter?.(target)];
  const columns = change ? table.columns : key.columns;
  const found = await session.reader.find({ table, by: targets, keys: distinct.map((value) => [value]), columns });
  const rows = distinct.flatMap(
    (value, i) => found[i]?.slice(0, 1).map((row) => ({ value, row, shown: change?.(row) ?? row })) ?? [],
  );
  const names = new Map<Value, Row>(rows.map(({ value }) => [value, []]));
  for (const { column, nested } of key.parts) {
    const place = columns.indexOf(column);
    const inner =
      nested &&
      (await spellReferences(
        session,
        nested.reference,
        nested.key,
        rows.map(({ row }) => row[place] ?? null),
        filter,
      ));
    for (const { value, row, shown } of rows) {
      const blank = (): Row => (nested?.key.leaves ?? []).map((_: Column) => null);
      const part = !inner ? [shown[place] ?? null] : shown[place] === null ? blank() : inner.get(row[place] ?? null);
      if (part) names.get(value)?.push(...part);
      else names.delete(value);
    }
  }
  return names;
}
