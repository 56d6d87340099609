import { constantDefault } from '../backends/constant-default.js';
import type { Column } from '../backends/schema.js';
import type { Model } from '../models/model.js';

/** Whether the database or a `defaults` function makes the column's value, so that each install has another. */
export function isGenerated(model: Model, column: Column): boolean {
  if (column.autoIncrement || column.generated || column.updatesItself) return true;
  return typeof model.defaults.get(column)?.setting === 'function' || constantDefault(column) === undefined;
}
