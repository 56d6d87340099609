// Writes records for the rows that people have added.
import { constantDefault } from '../backends/constant-default.js';
import type { Column, Row } from '../backends/schema.js';
import type { RecordAddition } from '../formats/edit/changes.js';
import { naturalKeyColumns } from '../load/keys.js';
import { whereOf } from '../models/filter.js';
import type { ManyToMany, Model } from '../models/model.js';
import { naturalKeyAdvice, naturalKeyOf } from '../models/natural-key.js';
import { sameValue } from '../values/compare.js';
import { Tag, type Raw, type Value } from '../values/types.js';
import { destinationOf, type Destination } from './destination.js';
import { isGenerated } from './generated.js';
import { exampleItem, readLinkKeys, spellLinks } from './lists.js';
import { namedRow, Unwritable } from './report.js';
import type { Round, Subject } from './round.js';

/** A row that no record has, and that neither initial data nor a migration has made. */
export interface NewRow extends Destination {
  model: Model;
  row: Row;
  links: Map<ManyToMany, string[]>;
}

interface Draft {
  addition: RecordAddition;
  /** The fields that it has to go without. */
  omitted: [field: string, reason: Unwritable][];
}

const subjectOf = ({ model, row }: NewRow, field?: string): Subject => ({ model, cells: row, field });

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
  const lists = index
    .ownLists(model, { isNamed: true })
    .filter(({ from }) => index.isListed(from.model) || !named.includes(from.model));
  const links = await readLinkKeys(round, model, { rows, lists });
  const destination = destinationOf(round, model);
  return rows.map((row, i) => ({ ...destination, model, row, links: links[i] ?? new Map<ManyToMany, string[]>() }));
}

/** The columns by which any database will know the row: its natural key, else a primary key that is not generated. */
function keyColumnsOf({ model, row }: NewRow): Column[] {
  const { columns, primaryKey } = model.table;
  const key = naturalKeyOf(model);
  const hasName = key?.matchesNull ?? false;
  const isNamed = key && (hasName || key.columns.every((column) => row[columns.indexOf(column)] !== null));
  const givenKey = primaryKey.some((column) => isGenerated(model, column)) ? [] : primaryKey;
  if (isNamed) return [...givenKey, ...key.columns];
  if (givenKey.length > 0) return givenKey;
  throw new Unwritable(
    key ? 'its natural key is null' : `it has only a generated id. To pull it, ${naturalKeyAdvice(model)}`,
  );
}

/** A record gives what its neighbours give, and whatever else is not the column's default. */
function isWorthGiving({ index }: Round, { model, after }: NewRow, column: Column, value: Value): boolean {
  if (column.generated || model.table.primaryKey.includes(column)) return false;
  const isInNeighbour = Object.keys(after?.fields ?? {}).some((name) => model.field(name) === column);
  if (isGenerated(model, column)) return index.of(model).examples.has(column);
  const isDefault = !model.defaults.has(column) && sameValue(constantDefault(column), value, column.type);
  return !isDefault || (isInNeighbour && (value !== null || after?.sheet !== undefined));
}

const isRequired = (model: Model, column: Column): boolean =>
  !column.nullable && !column.hasDefault && !model.defaults.has(column);

/** The columns in the order of the neighbour's fields, and then in the table's. */
function orderedColumns({ model, after }: NewRow): Column[] {
  const given = Object.keys(after?.fields ?? {}).flatMap((name) =>
    model.table.columns.filter((column) => column === model.field(name)),
  );
  return [...new Set([...given, ...model.table.columns])];
}

async function draftOf(round: Round, newRow: NewRow): Promise<Draft> {
  const { index, references } = round;
  const { model, row, links, file, after } = newRow;
  const { environment } = file;
  const keyColumns = keyColumnsOf(newRow);
  const fields: [string, Raw][] = [];
  const jsonNull: string[] = [];
  const omitted: Draft['omitted'] = [];
  for (const column of orderedColumns(newRow)) {
    const value = row[model.table.columns.indexOf(column)] as Value;
    if (!keyColumns.includes(column) && !isWorthGiving(round, newRow, column, value)) continue;
    const example = index.of(model).examples.get(column);
    const name = Object.keys(after?.fields ?? {}).find((key) => model.field(key) === column) ?? model.fieldName(column);
    try {
      if (value !== null) index.checkWritable(model, column);
    } catch (error) {
      if (!(error instanceof Unwritable)) throw error;
      if (keyColumns.includes(column) || isRequired(model, column))
        throw new Unwritable(`it needs its ${name}, and ${error.message}`);
      omitted.push([name, error]);
      continue;
    }
    const like = example?.raw instanceof Tag ? undefined : example?.raw;
    const raw = await references.spellColumn(model, column, value, { record: after, like, environment });
    if (raw === null && value !== null) jsonNull.push(name);
    fields.push([name, raw]);
  }
  for (const [list, keys] of links) {
    const isGiven = index.isListed(list.from.model);
    if (keys.length === 0 && !isGiven) continue;
    fields.push([
      list.name,
      await spellLinks(round, list, keys, { like: exampleItem(round, model, list), environment }),
    ]);
  }
  const addition = { after, model: after?.model ?? model.label, fields: Object.fromEntries(fields) };
  return { addition: jsonNull.length > 0 ? { ...addition, jsonNull } : addition, omitted };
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
      const isWritable = await round.attempt(subjectOf(newRow), async () => void (await draftOf(round, newRow)));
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
    const { addition, omitted } = await draftOf(round, newRow);
    round.changesOf(file).additions.push(addition);
    round.rows.push({ action: 'add', ...namedRow(model, row, file.shown), fields: [] });
    for (const [field, reason] of omitted) round.skip(subjectOf(newRow, field), reason);
  }
}
