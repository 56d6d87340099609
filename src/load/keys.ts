import type { Column, Row, Table } from '../backends/schema.js';
import type { Model } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { columnIndexesOf, picker } from '../models/row-keys.js';
import { isValue, OMITTED, type Cell } from './entry.js';

/** Takes a key out of an entry's cells or a stored row, if all of the key is there. */
export type KeyPicker = (cells: Cell[]) => Row | undefined;

/** The ways in which a model's rows are told apart. */
export interface KeyPickers {
  primaryKey: KeyPicker;
  naturalKey: KeyPicker;
  /** The primary key or, in a table that has none, the natural key. */
  identity: KeyPicker;
}

export function keyPickers(model: Model): KeyPickers {
  return {
    primaryKey: picker(model, model.table.primaryKey),
    naturalKey: naturalKeyPicker(model),
    identity: identityPicker(model),
  };
}

export function identityPicker(model: Model): KeyPicker {
  return model.table.primaryKey.length > 0 ? picker(model, model.table.primaryKey) : naturalKeyPicker(model);
}

/** In a configured natural key, null is a value, and so is an omitted field that would default to null. */
export function naturalKeyPicker(model: Model): KeyPicker {
  const columns = naturalKeyColumns(model);
  if (!naturalKeyOf(model)?.matchesNull) return picker(model, columns);

  const columnIndexes = columnIndexesOf(model, columns);
  const becomesNull = columns.map((column) => column.nullable && !column.hasDefault && !model.defaults.has(column));
  return (cells) => {
    const values = columnIndexes.map((columnIndex, i) =>
      cells[columnIndex] === OMITTED && becomesNull[i] ? null : cells[columnIndex],
    );
    return values.every(isValue) ? values : undefined;
  };
}

/** The key of a row that is known to have one, as a row that was found by that key does. */
export function requireKey(pick: KeyPicker, cells: Cell[]): Row {
  const key = pick(cells);
  if (!key) throw new Error('A row lacks the key by which it was found.');
  return key;
}

/** None, if the model has no natural key. */
export function naturalKeyColumns(model: Model): Column[] {
  return naturalKeyOf(model)?.columns ?? [];
}

/** The columns by which a stored row is found again. */
export function identityColumns(model: Model): Column[] {
  return model.table.primaryKey.length > 0 ? model.table.primaryKey : naturalKeyColumns(model);
}

/** The table's primary key, if that is one column whose values the database can hand out ahead of an insert. */
export function reservableKey({ primaryKey }: Table): Column | undefined {
  const [column, second] = primaryKey;
  if (!column || second) return undefined;
  return column.autoIncrement || column.defaultSql ? column : undefined;
}

const PLACEHOLDER_PREFIX = '\0new ';

/** Stands in a dry run for a key that the database has yet to make. */
export const placeholder = (serial: number): string => `${PLACEHOLDER_PREFIX}${serial}`;

export function isPlaceholder(cell: Cell | undefined): boolean {
  return typeof cell === 'string' && cell.startsWith(PLACEHOLDER_PREFIX);
}
