// The record for a row that someone has added.
import { constantDefault } from '../backends/constant-default.js';
import type { Column, Row } from '../backends/schema.js';
import type { RecordAddition } from '../formats/edit/changes.js';
import { isList, type Field, type ManyToMany, type Model } from '../models/model.js';
import { naturalKeyAdvice, naturalKeyOf } from '../models/natural-key.js';
import { sameValue } from '../values/compare.js';
import { Tag, type Raw, type Value } from '../values/types.js';
import { checkUnique } from './conflicts.js';
import type { Destination } from './destination.js';
import { isGenerated } from './generated.js';
import { exampleItem, spellLinks } from './lists.js';
import { isSameField } from './records.js';
import { Unwritable } from './report.js';
import type { Round } from './round.js';
import { checkNoSecret } from './values.js';

export interface NewRow extends Destination {
  model: Model;
  row: Row;
  links: Map<ManyToMany, string[]>;
}

export interface NewRecord {
  addition: RecordAddition;
  /** The fields that it has to go without. */
  omitted: [field: string, reason: Unwritable][];
}

/** The columns by which any database will know the row: its natural key, else a primary key that is not generated. */
function keyColumnsOf({ model, row }: NewRow): Column[] {
  const { columns, primaryKey } = model.table;
  const key = naturalKeyOf(model);
  const hasName = key && (key.matchesNull || key.columns.every((column) => row[columns.indexOf(column)] !== null));
  const givenKey = primaryKey.some((column) => isGenerated(model, column)) ? [] : primaryKey;
  if (hasName) return [...givenKey, ...key.columns];
  if (givenKey.length > 0) return givenKey;
  if (key) throw new Unwritable('its natural key is null');
  throw new Unwritable(`it has only a generated id. To pull it, ${naturalKeyAdvice(model)}`);
}

/** The fields of the record that the new one follows, each with its name there. A spreadsheet's are its whole header. */
function neighbourFields({ model, after }: NewRow): Map<Field, string> {
  const named = Object.keys(after?.sheet ?? after?.fields ?? {}).map((name) => [model.field(name), name] as const);
  return new Map(named.filter((pair): pair is [Field, string] => pair[0] !== undefined));
}

/** A record gives what its neighbour gives, and whatever else is not the column's default. */
function isWorthGiving({ index }: Round, newRow: NewRow, column: Column, value: Value): boolean {
  const { model, after } = newRow;
  if (column.generated || model.table.primaryKey.includes(column)) return false;
  if (isGenerated(model, column)) return index.of(model).examples.has(column);
  const isDefault = !model.defaults.has(column) && sameValue(constantDefault(column), value, column.type);
  return !isDefault || (neighbourFields(newRow).has(column) && (value !== null || after?.sheet !== undefined));
}

/** A spreadsheet cannot omit a field of its header. The empty cell would clear the value at the next migrate. */
function isRequired(newRow: NewRow, field: Field): boolean {
  if (newRow.after?.sheet && neighbourFields(newRow).has(field)) return true;
  return !isList(field) && !field.nullable && !field.hasDefault && !newRow.model.defaults.has(field);
}

/** Why the column's value must stay out of the record, if it must. */
function reasonToOmit({ index }: Round, model: Model, column: Column, value: string): Unwritable | undefined {
  try {
    index.checkWritable(model, column);
    checkNoSecret(column, value);
    return undefined;
  } catch (error) {
    if (error instanceof Unwritable) return error;
    throw error;
  }
}

async function spellLists(round: Round, newRow: NewRow): Promise<[string, Raw][]> {
  const { model, links, file } = newRow;
  const lists = [...links.keys()];
  for (const [field, name] of neighbourFields(newRow)) {
    const isMissing = isList(field) && !lists.some((list) => isSameField(list, field));
    if (isMissing && isRequired(newRow, field)) {
      throw new Unwritable(`it needs its ${name}, whose links other records give too`);
    }
  }
  const fields: [string, Raw][] = [];
  for (const [list, keys] of links) {
    if (keys.length === 0 && !round.index.isListed(list.from.model)) continue;
    const place = { like: exampleItem(round, model, list), environment: file.environment };
    fields.push([list.name, await spellLinks(round, list, keys, place)]);
  }
  return fields;
}

/** Its fields are in the order of its neighbour's, and then in the table's. */
export async function draftRecord(round: Round, newRow: NewRow): Promise<NewRecord> {
  const { model, row, file, after } = newRow;
  const { columns, primaryKey } = model.table;
  const keyColumns = keyColumnsOf(newRow);
  checkUnique(round, newRow);
  const names = neighbourFields(newRow);
  const ordered = new Set([...names.keys(), ...columns].filter((field): field is Column => !isList(field)));
  const addition: RecordAddition = { after, model: after?.model ?? model.label, fields: {} };
  const fields: [string, Raw][] = [];
  const omitted: NewRecord['omitted'] = [];
  for (const column of ordered) {
    const value = row[columns.indexOf(column)] as Value;
    const isKey = keyColumns.includes(column);
    if (!isKey && !isWorthGiving(round, newRow, column, value)) continue;
    const name = names.get(column) ?? model.fieldName(column);
    const reason = value === null ? undefined : reasonToOmit(round, model, column, value);
    if (reason && (isKey || isRequired(newRow, column))) {
      throw new Unwritable(`it needs its ${name}, and ${reason.message}`);
    }
    if (reason) {
      omitted.push([name, reason]);
      continue;
    }
    const example = round.index.of(model).examples.get(column)?.raw;
    const place = { record: after, like: example instanceof Tag ? undefined : example, environment: file.environment };
    const raw = await round.references.spellColumn(model, column, value, place);
    if (raw === null && value !== null) addition.jsonNull = [...(addition.jsonNull ?? []), name];
    const isPk = after?.pk != null && primaryKey.length === 1 && primaryKey[0] === column && !Array.isArray(raw);
    if (isPk) addition.pk = raw;
    else fields.push([name, raw]);
  }
  addition.fields = Object.fromEntries([...fields, ...(await spellLists(round, newRow))]);
  return { addition, omitted };
}
