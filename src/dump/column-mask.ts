import type { Column, Row } from '../backends/schema.js';
import type { FieldFunction, Mask } from '../config/types.js';
import { messageOf, SeedError, ValueError } from '../errors/seed-error.js';
import type { Model } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { valueReader } from '../values/read.js';
import type { TimeZone } from '../values/temporal.js';
import { isRawObject, type Value } from '../values/types.js';
import { plainValue } from '../values/write.js';
import { createFaker, isBuiltInMask, type Digest, type MaskTarget } from './fake-values.js';

/** Gives what a dump holds in place of a column's value. `row` is the whole row, unmasked. */
export type ColumnMask = (value: Value, row: Row) => Value;

export interface ModelColumn {
  model: Model;
  column: Column;
}

/** A column that has a mask, then the columns that hold copies of its values. They must change together. */
export type LinkedColumns = [ModelColumn, ...ModelColumn[]];

const NEEDS_VALUE = 'is null, but the column needs a value';

/** The column, and all that refer to it or inherit it, directly or not. */
export function linkedColumns(models: Model[], origin: ModelColumn): LinkedColumns {
  const linked: LinkedColumns = [origin];
  const add = (model: Model, column: Column | undefined): void => {
    if (column && !linked.some((known) => known.column === column)) linked.push({ model, column });
  };
  // The loop also visits the columns that it adds.
  for (const { model, column } of linked) {
    const children = models.filter(({ table }) => table.inherits?.includes(model.table.name));
    for (const child of children) {
      const inherited = child.table.columns.find(({ name }) => name === column.name);
      add(child, inherited);
    }
    for (const reference of model.referencedBy) {
      add(reference.model, reference.columns[reference.targets.indexOf(column)]);
    }
  }
  return linked;
}

function isPartOfKey({ model, column }: ModelColumn): boolean {
  const { primaryKey, uniqueKeys } = model.table;
  return (
    primaryKey.includes(column) ||
    uniqueKeys.some(({ columns }) => columns.includes(column)) ||
    naturalKeyOf(model)?.columns.includes(column) === true
  );
}

function plainFields(model: Model, row: Row): Record<string, unknown> {
  return Object.fromEntries(
    model.table.columns.map((column, columnIndex) => [
      model.fieldName(column),
      plainValue(row[columnIndex] ?? null, column.type),
    ]),
  );
}

function functionMask(mask: FieldFunction, linked: LinkedColumns, read: (raw: unknown) => Value): ColumnMask {
  const [{ model, column }] = linked;
  const field = model.fieldName(column);
  // A row that refers to this one must get the same result, and has only the value to go by.
  const seesWholeRow = linked.length === 1;
  return (value, row) => {
    if (value === null) return null;
    const plain = plainValue(value, column.type);
    const fields = seesWholeRow ? plainFields(model, row) : {};
    try {
      const result = mask(plain, { ...fields, [field]: plain });
      if (result != null) return read(result);
      if (!column.nullable) throw new ValueError(NEEDS_VALUE);
      return null;
    } catch (error) {
      // The value is left out of the message, since it is what the mask is there to hide.
      const problem =
        error instanceof ValueError ? `gave a value that ${error.message}` : `failed: ${messageOf(error)}`;
      throw new SeedError(`The mask for ${model.label}.${field} ${problem}.`, { code: 'SEED_DUMP', cause: error });
    }
  };
}

/** Turns a `mask` setting into a function. It throws a `ValueError` for a mask whose values could not be loaded. */
export function compileMask(
  mask: Mask,
  linked: LinkedColumns,
  { timeZone, digest }: { timeZone: TimeZone; digest: Digest },
): ColumnMask {
  const [origin, ...copies] = linked;
  if (mask === null) {
    if (linked.some(({ column }) => !column.nullable)) throw new ValueError(NEEDS_VALUE);
    return () => null;
  }
  if (isBuiltInMask(mask)) {
    const target: MaskTarget = {
      types: [origin.column.type, ...copies.map(({ column }) => column.type)],
      unique: copies.length > 0 || isPartOfKey(origin),
    };
    const fake = createFaker(mask, target, digest);
    return (value) => (value === null ? null : fake(value));
  }

  const read = valueReader(origin.column.type, { timeZone, valuesAreStrings: false, warn: () => undefined });
  if (typeof mask === 'function') return functionMask(mask, linked, read);

  if (isPartOfKey(origin)) {
    throw new ValueError('is a constant, but the column is unique, or part of a key. Use "hash"');
  }
  const constant = read(isRawObject(mask) && 'value' in mask ? mask.value : mask);
  return (value) => (value === null ? null : constant);
}
