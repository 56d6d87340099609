import { picker, placesOf } from '../models/row-keys.js';
import type { Column, Row } from '../backends/schema.js';
import type { Model } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import type { Value } from '../values/types.js';

export const OMITTED = 0;

/** A value, none, or the natural key of the row that is referred to. */
export type Cell = Value | typeof OMITTED | Value[];

/** A record whose values have been read for their columns. It survives JSON, so that it can wait on disk. */
export interface Entry {
  /** Its file's place in the load. */
  file: number;
  line: number;
  /** One for each of the table's columns. */
  cells: Cell[];
  lists?: Record<string, Cell[]>;
  /** The row that it matches in the database. */
  stored?: Row;
  /** Its key was made up for it, so it matches no row. */
  fresh?: true;
  /** A fault in it has been reported, and the load goes on only to find others. */
  faulty?: true;
  outcome?: 'added' | 'changed' | 'unchanged' | 'kept';
}

export const isValue = (cell: Cell | undefined): cell is Value => cell === null || typeof cell === 'string';

export function sizeOfEntry({ cells, lists, stored }: Entry): number {
  let size = 0;
  for (const cell of cells) size += typeof cell === 'string' ? 24 + cell.length : Array.isArray(cell) ? 120 : 8;
  if (lists) for (const list of Object.values(lists)) size += 64 + list.length * 40;
  return stored ? size * 2 : size;
}

export type Picker = (cells: Cell[]) => Row | undefined;

/** The same for the natural key. In a configured one, null is a value, and so is a field that would default to it. */
export function naturalPicker(model: Model): Picker {
  const key = naturalKeyOf(model);
  if (!key?.matchesNull) return picker(model, key?.columns ?? []);
  const places = placesOf(model, key.columns);
  const defaulted = Object.keys(model.settings.defaults ?? {}).map((name) => model.column(name));
  const becomesNull = key.columns.map((column) => column.nullable && !column.hasDefault && !defaulted.includes(column));
  return (cells) => {
    const values = places.map((place, i) => (cells[place] === OMITTED && becomesNull[i] ? null : cells[place]));
    return values.every(isValue) ? values : undefined;
  };
}

/** The columns by which a stored row is found again. */
export function identityOf(model: Model): Column[] {
  return model.table.primaryKey.length > 0 ? model.table.primaryKey : (naturalKeyOf(model)?.columns ?? []);
}

export function identityPicker(model: Model): Picker {
  return model.table.primaryKey.length > 0 ? picker(model, model.table.primaryKey) : naturalPicker(model);
}

/** Stands in a dry run for a key that the database has yet to make. */
export const placeholder = (serial: number): string => `\0new ${serial}`;

export const isPlaceholder = (value: Cell | undefined): boolean =>
  typeof value === 'string' && value.startsWith('\0new ');

/** The earlier record, with all that the later one gives on top. */
export function merged(earlier: Entry, later: Entry): Entry {
  const cells = later.cells.map((cell, i) => (cell === OMITTED ? (earlier.cells[i] as Cell) : cell));
  return { ...later, cells, lists: (earlier.lists ?? later.lists) && { ...earlier.lists, ...later.lists } };
}
