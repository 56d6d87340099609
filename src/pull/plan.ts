// Decides what one round of a pull writes.
import { groupBy } from '../collections/group-by.js';
import { naturalKeyColumns } from '../load/keys.js';
import { chooseNewRows, pullAdditions } from './additions.js';
import { addFormerName, followRenames, otherColumns, pullColumns } from './columns.js';
import { listFilledLinks, pullLists, pullOmittedLists } from './lists.js';
import type { ComparedRecord } from './records.js';
import { pullRemovals } from './removals.js';
import { Unwritable } from './report.js';
import { subjectOf, type Round } from './round.js';

/** Natural keys come before the other columns, since references are spelt with them. */
async function pullNames(round: Round, records: ComparedRecord[]): Promise<void> {
  const { renamed } = round.references;
  for (const record of records) {
    const columns = await pullColumns(round, record, naturalKeyColumns(record.model));
    if (columns.length > 0) renamed.set(record, columns);
  }
  for (const record of renamed.keys()) await round.attempt(subjectOf(record), () => addFormerName(round, record));
}

export async function planRound(round: Round): Promise<void> {
  const { records } = round.index;
  const selected = new Set(records.filter((record) => round.options.selection.includes(record)));
  const present = [...selected].filter(({ row }) => row);

  const newRows = await chooseNewRows(round);
  await pullNames(round, present);
  for (const record of records) {
    const isSelected = selected.has(record);
    if (isSelected && record.row) await pullColumns(round, record, otherColumns(record));
    if (isSelected && record.obstacle) {
      round.skip(subjectOf(record), new Unwritable(`it is held back: ${record.obstacle}`));
    }
    if (round.references.renamed.size > 0) await followRenames(round, record);
    await pullLists(round, record, { isSelected });
  }
  for (const group of groupBy(present, ({ model }) => model.label).values()) {
    await pullOmittedLists(round, group[0].model, group);
    await listFilledLinks(round, group[0].model, group);
  }
  await pullRemovals(round, [...selected]);
  await pullAdditions(round, newRows);
}
