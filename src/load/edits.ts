import { constantDefault } from '../backends/constant-default.js';
import type { Column, Row } from '../backends/schema.js';
import { isList, type ManyToMany, type Model } from '../models/model.js';
import { asRetyped } from '../values/respell.js';
import type { ColumnType, Value } from '../values/types.js';
import { sameValue } from '../values/write.js';
import { cellsOf, type Base } from './baseline.js';
import { isValue } from './entry.js';

export function isAsInstalled(value: Value | undefined, installed: Value | undefined, type: ColumnType): boolean {
  if (sameValue(installed, value, type)) return true;
  const now = installed == null ? undefined : asRetyped(installed, type);
  return now !== undefined && sameValue(now, value, type);
}

/** Whether someone has filled in a column of a link, besides the two that make it one. */
export function isAnnotated({ from, to }: ManyToMany, row: Row): boolean {
  const { model } = from;
  const ours = [
    ...from.columns,
    ...to.columns,
    ...Object.keys(model.settings.defaults ?? {}).map((name) => model.column(name)),
  ];
  return model.table.columns.some((column, i) => {
    const unset = ours.includes(column) ? undefined : constantDefault(column);
    return unset !== undefined && !sameValue(unset, row[i], column.type);
  });
}

/** How many links the row's own lists were given. */
export function linksGiven(model: Model, { lists = {} }: Base): number {
  const counts = Object.entries(lists).map(([name, keys]) => {
    const list = model.field(name);
    return list && isList(list) && list.from.target === model ? keys.length : 0;
  });
  return counts.reduce((sum, count) => sum + count, 0);
}

/** Whether the row has changed since it was installed. With `anyColumn`, a value in one that the fixture omits counts too. */
export function isEdited(model: Model, base: Base, row: Row, { anyColumn }: { anyColumn: boolean }): boolean {
  return cellsOf(model, base).some((cell, i) => {
    const column = model.table.columns[i] as Column;
    const installed = isValue(cell) ? cell : anyColumn ? constantDefault(column) : undefined;
    return installed !== undefined && !isAsInstalled(row[i], installed, column.type);
  });
}
