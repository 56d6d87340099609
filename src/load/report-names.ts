// Adds natural keys to a reported row: its own, and those of the rows that its references and lists lead to.
import type { Column } from '../backends/schema.js';
import { isList, type ManyToMany } from '../models/model.js';
import type { Change, ListChange } from './changes.js';
import type { Cell, Entry } from './entry.js';
import { plainCell, type FieldChange, type NaturalKeyFields, type RowChange } from './report.js';
import type { Moment, RowNamer } from './row-namer.js';

/** Adds to `row` what `namer` knows by now. `change` is the one that the row reports. */
export function nameRow(row: RowChange, change: Change, namer: RowNamer): void {
  const stored = 'entry' in change ? change.entry.stored : change.row;
  const naturalKey = stored
    ? namer.nameOfRow(change.model, stored, 'before')
    : namer.nameOfRow(change.model, (change as { entry: Entry }).entry.cells, 'after');
  if (naturalKey) row.naturalKey = naturalKey;

  for (const field of row.fields) {
    if (change.kind === 'list') nameChangedLinks(field, change, namer);
    else if ('entry' in change) nameTargets(field, change, namer);
  }
}

function nameTargets(field: FieldChange, { model, entry }: Change & { entry: Entry }, namer: RowNamer): void {
  const subject = model.field(field.field);
  if (!subject) return;
  if (isList(subject)) {
    field.linked = nameLinks(subject, entry.lists?.[field.field] as Cell[], 'after', namer);
    return;
  }
  const reference = model.referenceOf(subject);
  if (!reference) return;
  const columnIndex = model.table.columns.indexOf(subject);
  const oldTarget = namer.nameOfTarget(reference, entry.stored?.[columnIndex], 'before');
  const newTarget = namer.nameOfTarget(reference, entry.cells[columnIndex], 'after');
  if (oldTarget) field.oldTarget = oldTarget;
  if (newTarget) field.newTarget = newTarget;
}

function without(keys: string[], others: string[]): string[] {
  const excluded = new Set(others);
  return keys.filter((key) => !excluded.has(key));
}

function nameChangedLinks(field: FieldChange, { list, current, wanted }: ListChange, namer: RowNamer): void {
  field.linked = nameLinks(list, without(wanted, current), 'after', namer);
  field.unlinked = nameLinks(list, without(current, wanted), 'before', namer);
}

function nameLinks({ to }: ManyToMany, keys: Cell[], moment: Moment, namer: RowNamer): NaturalKeyFields[] {
  return keys.map((key) => namer.nameOfTarget(to, key, moment) ?? { pk: plainCell(key, to.columns[0] as Column) });
}
