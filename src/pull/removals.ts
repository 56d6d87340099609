// Removes the records of rows that people have deleted.
import type { Column } from '../backends/schema.js';
import type { ManyToMany } from '../models/model.js';
import { hasChangedRecord } from './conflicts.js';
import { checkEditable } from './fixture-index.js';
import { isSameRow } from './other-environments.js';
import { sourceOf, type ComparedRecord } from './records.js';
import { namedRow, Unwritable } from './report.js';
import { subjectOf, type Round } from './round.js';

/** The deleted records to which this one will still refer, once the pull has written its edits. */
function neededBy(round: Round, record: ComparedRecord): ComparedRecord[] {
  const { deleted } = round;
  const { model, given } = record;
  const byColumns = model.references.flatMap((reference) => {
    const column = reference.columns[0] as Column;
    if (reference.columns.length > 1 || round.isPulled(record, column)) return [];
    return deleted.find(reference, given.cells[model.table.columns.indexOf(column)]) ?? [];
  });
  const byLists = Object.entries(given.lists ?? {}).flatMap(([name, items]) => {
    const list = model.field(name) as ManyToMany;
    return round.isPulled(record, list) ? [] : items.flatMap((item) => deleted.find(list.to, item) ?? []);
  });
  return [...byColumns, ...byLists];
}

/** It comes after the edits, since a record that is still referred to has to stay. */
export async function pullRemovals(round: Round, selected: ComparedRecord[]): Promise<void> {
  const removals = new Set<ComparedRecord>();
  for (const record of selected) {
    const { row, base, origins } = record;
    if (row || !base) continue;
    await round.attempt(subjectOf(record), () => {
      for (const origin of origins) checkEditable(origin);
      if (hasChangedRecord(round, record, base)) {
        round.checkForced('it was deleted here, and the fixture has changed too');
      }
      removals.add(record);
    });
  }
  if (removals.size === 0) return;

  const others = await round.otherRecords();
  const staying = [...round.index.records.filter((record) => !removals.has(record)), ...others];
  const isOther = new Set(others);
  // The loop also reaches the records that it appends.
  for (const record of staying) {
    const amended = isOther.has(record) ? [...removals].filter((removal) => isSameRow(removal, record)) : [];
    for (const needed of [...neededBy(round, record), ...amended]) {
      if (!removals.delete(needed)) continue;
      const referrer = sourceOf(record.origins[0]);
      round.skip(
        subjectOf(needed),
        new Unwritable(`it was deleted here, but the record at ${referrer} still refers to it`),
      );
      staying.push(needed);
    }
  }
  for (const record of removals) {
    const { model, cells, source } = subjectOf(record);
    round.rows.push({ action: 'remove', ...namedRow(model, cells, source), fields: [] });
    for (const origin of record.origins) round.changesOf(origin.file).removals.push(origin.record);
  }
}
