import { constantDefault } from '../backends/constant-default.js';
import type { Row } from '../backends/schema.js';
import { columnsWithDefaultSetting } from '../load/keys.js';
import type { ManyToMany, Model } from '../models/model.js';
import { sameValue } from '../values/compare.js';
import { convertRecordedValue } from '../values/respell.js';
import type { ColumnType, Value } from '../values/types.js';
import { installedValue, type Base } from './base.js';

/** Why a row or a link that someone has changed is not deleted. */
export const EDITED = 'it was edited here';

/** Whether a value is the installed one, also where a migration has changed the column's type since. */
export function isAsInstalled(value: Value, installed: Value, type: ColumnType): boolean {
  if (sameValue(installed, value, type)) return true;
  const respelt = installed === null ? undefined : convertRecordedValue(installed, type);
  return respelt !== undefined && sameValue(respelt, value, type);
}

/** Whether someone has filled in a column of a link, besides those that the loader fills. */
export function isLinkEdited({ from, to }: ManyToMany, row: Row): boolean {
  const joinModel = from.model;
  const filledByLoader = [...from.columns, ...to.columns, ...columnsWithDefaultSetting(joinModel)];
  return joinModel.table.columns.some((column, columnIndex) => {
    if (filledByLoader.includes(column)) return false;
    const unset = constantDefault(column);
    return unset !== undefined && !sameValue(unset, row[columnIndex], column.type);
  });
}

/** Whether the row has changed since it was installed. With `anyColumn`, a value in a column that the fixture omits counts too. */
export function isRowEdited(model: Model, base: Base, row: Row, { anyColumn }: { anyColumn: boolean }): boolean {
  return model.table.columns.some((column, columnIndex) => {
    let expected = installedValue(base, column.name);
    if (expected === undefined && anyColumn) expected = constantDefault(column);
    return expected !== undefined && !isAsInstalled(row[columnIndex] as Value, expected, column.type);
  });
}
