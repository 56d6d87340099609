import type { Column, Row } from '../backends/schema.js';
import type { Model } from './model.js';

/** Values as one string, for maps. A single value stands for itself, and a list starts with a zero byte. */
export function keyOf(values: Row): string {
  const [first] = values;
  return values.length === 1 && typeof first === 'string' ? first : `\0${JSON.stringify(values)}`;
}

/** Takes a key out of a row, or out of a record that is laid out like one. */
export type Picker = (cells: readonly unknown[]) => Row | undefined;

/** Where each of these columns stands in the model's rows. */
export function columnIndexesOf(model: Model, columns: Column[]): number[] {
  return columns.map((column) => model.table.columns.indexOf(column));
}

/** A function that gives the values of these columns, if all have one and none is null. */
export function picker(model: Model, columns: Column[]): Picker {
  const columnIndexes = columnIndexesOf(model, columns);
  const [first, second] = columnIndexes;
  if (first === undefined) return () => undefined;
  if (second === undefined) return (cells) => (typeof cells[first] === 'string' ? [cells[first]] : undefined);
  return (cells) => {
    const values = columnIndexes.map((columnIndex) => cells[columnIndex]);
    return values.every((value) => typeof value === 'string') ? values : undefined;
  };
}
