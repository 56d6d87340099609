// Finds the rows that people have added, and writes records for those that can have one.
import { naturalKeyColumns } from '../load/keys.js';
import { whereOf } from '../models/filter.js';
import type { ManyToMany, Model } from '../models/model.js';
import { destinationOf } from './destination.js';
import { readLinkKeys } from './lists.js';
import { draftRecord, type NewRow } from './new-record.js';
import { namedRow } from './report.js';
import type { Round, Subject } from './round.js';

const subjectOf = ({ model, row }: NewRow, field?: string): Subject => ({ model, cells: row, field });

/** The rows that no record has, and that neither initial data nor a migration is known to have made. */
async function readNewRows(round: Round, model: Model): Promise<NewRow[]> {
  const { workspace, index, options } = round;
  const { table, settings } = model;
  // The links of a list come with their owners.
  if (index.isListed(model)) return [];
  const filters = [settings.scope, options.selection.query].filter((filter) => filter !== undefined);
  const where = filters.length > 0 ? whereOf(workspace, model, filters) : undefined;
  const orderBy = table.primaryKey.length > 0 ? table.primaryKey : naturalKeyColumns(model);
  const stored = await workspace.session.reader.all(table, { columns: table.columns, where, orderBy });
  const bases = options.baseline.of(model);
  const rows = stored.filter((row) => {
    const key = bases.keys.identity(row);
    return !index.of(model).recordOf(row) && !(key && bases.find(key));
  });
  const named = options.selection.named;
  const lists = index.ownLists(model).filter(({ from }) => index.isListed(from.model) || !named.includes(from.model));
  const links = await readLinkKeys(round, model, { rows, lists });
  const destination = destinationOf(round, model);
  return rows.map((row, i) => ({ ...destination, model, row, links: links[i] ?? new Map<ManyToMany, string[]>() }));
}

/** The new rows of the named models that can be written. References may lead to these from now on. */
export async function chooseNewRows(round: Round): Promise<NewRow[]> {
  const { index, references, options } = round;
  let chosen: NewRow[] = [];
  for (const model of options.selection.named) {
    const rows = await readNewRows(round, model);
    const environments = rows.map(({ row, file }) => [index.of(model).idOf(row), file.environment] as const);
    references.added.set(model, new Map(environments));
    chosen = [...chosen, ...rows];
  }
  // A row that cannot be written takes with it those that refer to it.
  for (let countBefore = Infinity; chosen.length < countBefore;) {
    countBefore = chosen.length;
    const writable: NewRow[] = [];
    for (const newRow of chosen) {
      const { model, row } = newRow;
      const isWritable = await round.attempt(subjectOf(newRow), async () => void (await draftRecord(round, newRow)));
      if (isWritable) writable.push(newRow);
      else references.added.get(model)?.delete(index.of(model).idOf(row));
    }
    chosen = writable;
  }
  return chosen;
}

/** It comes after the edits, which may rename the rows that the new ones refer to. */
export async function pullAdditions(round: Round, newRows: NewRow[]): Promise<void> {
  for (const newRow of newRows) {
    const { model, row, file } = newRow;
    const { addition, omitted } = await draftRecord(round, newRow);
    round.changesOf(file).additions.push(addition);
    round.rows.push({ action: 'add', ...namedRow(model, row, file.shown), fields: [] });
    for (const [field, reason] of omitted) round.skip(subjectOf(newRow, field), reason, round.omitted);
  }
}
