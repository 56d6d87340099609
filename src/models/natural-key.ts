import type { Column } from '../backends/schema.js';
import type { Model, Reference } from './model.js';

export interface NaturalPart {
  column: Column;
  /** Set where the column stands for its target's natural key. */
  nested?: { reference: Reference; key: NaturalKey };
}

export interface NaturalKey {
  model: Model;
  columns: Column[];
  parts: NaturalPart[];
  /** The columns whose values spell the key, once it is flattened. */
  leaves: Column[];
  /** Null is a value like any other, as in a configured key. In most unique keys, null identifies nothing. */
  matchesNull: boolean;
  /** It doesn't lean on its own table's ids, so it means the same in another database. */
  portable: boolean;
}

const keys = new WeakMap<Model, NaturalKey | undefined>();

function ownColumns(model: Model): Column[] | undefined {
  if (model.settings.naturalKey) {
    const columns = model.settings.naturalKey.map((name) => model.column(name));
    return columns.length > 0 && columns.every((column) => column !== undefined) ? columns : undefined;
  }
  const [only, second] = model.table.uniqueKeys;
  if (only && !second && !only.columns.some((column) => column.generated)) return only.columns;
  return model.ancestors.some(({ settings, table }) => settings.naturalKey?.length ?? table.uniqueKeys.length === 1)
    ? model.table.primaryKey
    : undefined;
}

/** Whether `model`'s natural key, through any number of others, includes a reference to `goal`. */
function leadsTo(model: Model, goal: Model, seen = new Set<Model>()): boolean {
  if (model === goal) return true;
  if (seen.has(model)) return false;
  seen.add(model);
  return (ownColumns(model) ?? []).some((column) => {
    const target = model.referenceOf(column)?.target;
    return target !== undefined && leadsTo(target, goal, seen);
  });
}

export function naturalKeyOf(model: Model): NaturalKey | undefined {
  if (keys.has(model)) return keys.get(model);
  const columns = ownColumns(model);
  let portable = true;
  const parts = columns?.map((column): NaturalPart => {
    const reference = model.referenceOf(column);
    if (!reference) return { column };
    // A key that contained itself would never end.
    if (leadsTo(reference.target, model)) {
      portable = false;
      return { column };
    }
    const key = naturalKeyOf(reference.target);
    return key?.portable ? { column, nested: { reference, key } } : { column };
  });
  const leaves = parts?.flatMap(({ column, nested }) => nested?.key.leaves ?? [column]) ?? [];
  const uniqueKey = model.table.uniqueKeys.find((key) => key.columns === columns);
  const matchesNull = Boolean(model.settings.naturalKey ?? uniqueKey?.nullsNotDistinct);
  keys.set(model, columns && parts && { model, columns, parts, leaves, matchesNull, portable });
  return keys.get(model);
}

/** Whether every row has a value for the key that no other row has, so that a dump may refer to rows by it. */
export function isDependable(key: NaturalKey | undefined): key is NaturalKey {
  return (
    key?.portable === true &&
    (key.matchesNull || key.columns.every((column) => !column.nullable)) &&
    key.parts.every(({ nested }) => !nested || isDependable(nested.key))
  );
}
