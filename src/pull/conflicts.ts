// Tells whether a record has changed since the database's last migrate, and what a pulled value would clash with.
import type { Column, Row } from '../backends/schema.js';
import { installedValue, itemOf, type Base } from '../initial-data/base.js';
import { isAsInstalled } from '../initial-data/edits.js';
import { converterFor } from '../load/deserialize/cells.js';
import { isValue, type Cell } from '../load/entry.js';
import { isPlaceholder } from '../load/keys.js';
import { uniqueConstraintsOf } from '../load/unique-constraints.js';
import type { ManyToMany, Model, Reference } from '../models/model.js';
import { sameValue } from '../values/compare.js';
import type { Value } from '../values/types.js';
import { sourceOf, type ComparedRecord } from './records.js';
import { Unwritable } from './report.js';
import type { Round } from './round.js';

/** Stands for the value of a reference to a record that has never had a row here. */
export const NEVER_INSTALLED = Symbol('never installed');

type GivenValue = Value | typeof NEVER_INSTALLED | undefined;

/** What a reference by natural key would have been installed as, if a record has that key. */
export function installedTarget(round: Round, reference: Reference, name: Cell): GivenValue {
  const target = round.index.byKey.find(reference, name);
  if (!target) return undefined;
  const { model, row, base } = target;
  const column = reference.targets[0] as Column;
  if (row) return row[model.table.columns.indexOf(column)];
  return base ? installedValue(base, column.name) : NEVER_INSTALLED;
}

/** The value that the record gives the column, if it gives one that is known. */
export function givenValue(round: Round, { model, entry, given }: ComparedRecord, column: Column): GivenValue {
  const columnIndex = model.table.columns.indexOf(column);
  const resolved = entry.cells[columnIndex];
  if (isValue(resolved) && !isPlaceholder(resolved)) return resolved;
  // The loader leaves a reference unresolved if its record has no row, and omits one whose target has none.
  const cell = given.cells[columnIndex];
  const reference = model.referenceOf(column);
  if (reference && Array.isArray(cell)) return installedTarget(round, reference, cell);
  return isValue(cell) ? cell : undefined;
}

/** Whether the record gives the column another value than the last migrate saw. */
export function hasChangedColumn(round: Round, record: ComparedRecord, base: Base, column: Column): boolean {
  const value = givenValue(round, record, column);
  if (value === undefined) return false;
  const installed = installedValue(base, column.name);
  return value === NEVER_INSTALLED || installed === undefined || !isAsInstalled(value, installed, column.type);
}

/** A link to a deleted row goes in any case, so it doesn't count. */
function hasChangedList(round: Round, base: Base, list: ManyToMany, items: Cell[]): boolean {
  const exists = (item: Cell): boolean => !round.deleted.find(list.to, item);
  const installed = (itemOf(base.lists, list.name) ?? []).filter(exists);
  const keys = items.filter(exists).map((item) => (Array.isArray(item) ? installedTarget(round, list.to, item) : item));
  const isInstalled = (key: unknown): boolean => key === undefined || installed.includes(key as string);
  return keys.length < installed.length || !keys.every(isInstalled);
}

/** A variable and a `convert` function may give another value each time, so those fields show nothing. */
export function hasChangedRecord(round: Round, record: ComparedRecord, base: Base): boolean {
  const { model, given } = record;
  const columns = model.table.columns.filter(
    (column, i) => !given.secrets?.includes(i) && !converterFor(model, column),
  );
  if (columns.some((column) => hasChangedColumn(round, record, base, column))) return true;
  const lists = Object.entries(given.lists ?? {});
  return lists.some(([name, items]) => hasChangedList(round, base, model.field(name) as ManyToMany, items));
}

/**
 * Throws if a record that has yet to land gives a unique value of this row, since no database could load both.
 * With `edit`, only the unique keys that hold the edited column count.
 */
export function checkUnique(
  round: Round,
  { model, row }: { model: Model; row: Row },
  edit?: { record: ComparedRecord; column: Column },
): void {
  const constraints = uniqueConstraintsOf(model).filter(
    ({ columns, index }) => !index && (!edit || columns.includes(edit.column)),
  );
  for (const { columns, columnIndexes } of constraints) {
    const givesSame = ({ entry }: ComparedRecord): boolean =>
      columnIndexes.every((columnIndex, i) => {
        const cell = entry.cells[columnIndex];
        return typeof cell === 'string' && sameValue(cell, row[columnIndex], (columns[i] as Column).type);
      });
    const isWaiting = (record: ComparedRecord): boolean => {
      const { base } = record;
      return !base || columns.some((column) => hasChangedColumn(round, record, base, column));
    };
    const { unlanded } = round.index.of(model);
    const rival = unlanded.find((record) => record !== edit?.record && givesSame(record) && isWaiting(record));
    if (!rival) continue;
    const fields = columns.map((column) => model.fieldName(column)).join(' and ');
    throw new Unwritable(`the record at ${sourceOf(rival.origins[0])} has the same ${fields}`);
  }
}
