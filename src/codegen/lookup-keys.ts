import { isCounted, type Column } from '../backends/schema.js';
import type { Model } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';

/** What differs between the modules of `modeler` and of `dumpscript`. */
export interface CodeStyle {
  /** Leave out the ids that the database makes. */
  omitsIds: boolean;
  /** Models that must not appear. */
  excluded: Model[];
}

/** An id that means nothing outside its own database. A child's key is its parent's, and comes through a reference. */
export const isGeneratedId = (model: Model, column: Column): boolean =>
  isCounted(column) && model.table.primaryKey.includes(column) && !model.referenceOf(column);

/** Whether generated code leaves the column for the database to fill. */
export const isOmitted = (model: Model, column: Column, { omitsIds }: CodeStyle): boolean =>
  column.generated === true || (omitsIds && isGeneratedId(model, column));

/** Another database gives such numbers to other rows, so a key that holds one finds nothing for certain. */
export const isSerialNumber = (model: Model, column: Column): boolean =>
  isCounted(column) &&
  !model.referenceOf(column) &&
  !model.settings.naturalKey?.some((name) => model.column(name) === column);

/** The keys by which generated code could look a row up, best first. */
export function lookupKeys(model: Model, style: CodeStyle): Column[][] {
  const { primaryKey, uniqueKeys } = model.table;
  const keys = [primaryKey, naturalKeyOf(model)?.columns ?? [], ...uniqueKeys.map(({ columns }) => columns)];
  return keys.filter((key) => key.length > 0 && !key.some((column) => isOmitted(model, column, style)));
}
