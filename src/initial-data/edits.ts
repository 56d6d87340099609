import { constantDefault } from '../backends/constant-default.js';
import type { Column, Row } from '../backends/schema.js';
import type { ManyToMany, Model } from '../models/model.js';
import { linkSetName } from '../tables/fields.js';
import { sameValue } from '../values/compare.js';
import { convertRecordedValue } from '../values/respell.js';
import { hashSecret, isHashed } from '../values/secret-hash.js';
import type { ColumnType, Value } from '../values/types.js';
import { installedValue, itemOf, type Base } from './base.js';
import { isEdit, type Versions } from './policy.js';

/** Why a row or a link that someone has changed is not deleted. */
export const EDITED = 'it was edited here';

/** Whether a value is the installed one, also where a migration has changed the column's type since. */
export function isAsInstalled(value: Value, installed: Value, type: ColumnType): boolean {
  if (sameValue(installed, value, type)) return true;
  if (isHashed(installed)) return value !== null && hashSecret(value, type) === installed;
  const respelt = installed === null ? undefined : convertRecordedValue(installed, type);
  return respelt !== undefined && sameValue(respelt, value, type);
}

/** Neither list holds a key twice. */
export function hasSameKeys(keys: string[], otherKeys: string[]): boolean {
  return keys.length === otherKeys.length && new Set([...keys, ...otherKeys]).size === keys.length;
}

/** What a base tells of one field's past. */
export type History<Content> = Omit<Versions<Content>, 'current' | 'fixture'>;

export function columnHistory(base: Base | undefined, column: Column): History<Value> {
  const installed = base && installedValue(base, column.name);
  // A field that the fixture has never given has not been edited if it still holds its default.
  const unset = base && installed === undefined ? constantDefault(column) : undefined;
  return { installed, unset, write: itemOf(base?.writes, column.name) };
}

export function listHistory(base: Base | undefined, list: ManyToMany): History<string[]> {
  return { installed: itemOf(base?.lists, list.name), unset: [], write: itemOf(base?.linkWrites, linkSetName(list)) };
}

/** Whether a recorded row's column has been changed by something other than a run. */
export function isColumnEdited(base: Base, column: Column, current: Value): boolean {
  return isEdit({ ...columnHistory(base, column), current }, (value, earlier) =>
    isAsInstalled(value, earlier, column.type),
  );
}

/** The same for one of its lists. */
export function isListEdited(base: Base, list: ManyToMany, current: string[]): boolean {
  return isEdit({ ...listHistory(base, list), current }, hasSameKeys);
}

/** Whether someone has filled in a column of a link, besides those that the loader fills. */
export function isLinkEdited({ from, to }: ManyToMany, row: Row): boolean {
  const joinModel = from.model;
  const filledByLoader = [...from.columns, ...to.columns, ...joinModel.defaults.keys()];
  return joinModel.table.columns.some((column, columnIndex) => {
    if (filledByLoader.includes(column)) return false;
    const unset = constantDefault(column);
    return unset !== undefined && !sameValue(unset, row[columnIndex], column.type);
  });
}

/** Whether the row has changed since it was installed. A value that the fixture omits counts too, in a guarded column. */
export function isRowEdited(model: Model, base: Base, row: Row, isGuarded: (column: Column) => boolean): boolean {
  return model.table.columns.some((column, columnIndex) => {
    const isGiven = installedValue(base, column.name) !== undefined;
    const counts = isGiven || (isGuarded(column) && constantDefault(column) !== undefined);
    return counts && isColumnEdited(base, column, row[columnIndex] as Value);
  });
}
