// Reads whole rows by their keys, together with their links.
import type { RowReader } from '../../backends/reader.js';
import type { Column, Row } from '../../backends/schema.js';
import type { ModelSettings } from '../../config/types.js';
import { identityColumns } from '../../load/keys.js';
import { readLinks } from '../../load/resolve/lists.js';
import { isList, type ManyToMany, type Model } from '../../models/model.js';
import { linkSetName } from '../../tables/fields.js';
import { itemOf } from '../base.js';
import type { TableBaseline } from '../table-baseline.js';
import { MAX_UNRECORDED } from './unrecorded.js';

export interface StoredRow {
  row: Row;
  /** For each list, the keys that the row is linked to. */
  links: Map<ManyToMany, string[]>;
}

export interface ListOptions {
  isThorough: boolean;
  /** The settings of all models. They are needed while a migration is pending. */
  modelSettings?: Record<string, ModelSettings>;
}

function listsNamed(model: Model, names: Iterable<string>): ManyToMany[] {
  return [...names].map((name) => model.field(name)).filter((field) => field !== undefined && isList(field));
}

/** The lists that a fixture could give the model: those named for it, and those named for their other end. */
export function possibleLists(model: Model): ManyToMany[] {
  const references = model.referencedBy.flatMap((reference) => reference.model.references);
  return [...model.lists(), ...listsNamed(model, new Set(references.map(({ target }) => target.table.name)))];
}

/** Until a migration has renamed a table, the settings declare its lists for a model that doesn't exist yet. */
function listDeclaredAhead(model: Model, name: string, { modelSettings = {} }: ListOptions): ManyToMany[] {
  const declarations = Object.values(modelSettings).flatMap(({ manyToMany }) => itemOf(manyToMany, name) ?? []);
  const joinNames = declarations.map((value) => (typeof value === 'string' ? value : value.through));
  const isDeclared = (join: Model): boolean =>
    joinNames.some((joinName) => join.isCalled(joinName) || join.label === joinName);
  const list = possibleLists(model).find(({ from }) => isDeclared(from.model));
  return list ? [{ ...list, name }] : [];
}

/** The lists that the fixtures have given and, to be thorough, any other whose join table is small. */
export async function listsOf(reader: RowReader, bases: TableBaseline, options: ListOptions): Promise<ManyToMany[]> {
  const { model } = bases;
  const unknownNames = [...bases.listNames].filter((name) => !model.field(name));
  const declaredAhead = unknownNames.flatMap((name) => listDeclaredAhead(model, name, options));
  const given = [...declaredAhead, ...listsNamed(model, bases.listNames)];
  const byName = new Map(given.map((list) => [linkSetName(list), list]));
  for (const list of options.isThorough ? possibleLists(model) : []) {
    const { table } = list.from.model;
    if (byName.has(linkSetName(list)) || table.hidesRows) continue;
    if ((await reader.count(table, MAX_UNRECORDED)) < MAX_UNRECORDED) byName.set(linkSetName(list), list);
  }
  return [...byName.values()];
}

/** For each key, the row that has it, if one does. */
export async function readRows(
  reader: RowReader,
  model: Model,
  { keys, lists }: { keys: Row[]; lists: ManyToMany[] },
): Promise<(StoredRow | undefined)[]> {
  const { table } = model;
  const found = await reader.find({ table, by: identityColumns(model), keys, columns: table.columns });
  const results = found.map(([row]): StoredRow | undefined => row && { row, links: new Map() });
  for (const list of lists) {
    // A child's key is its parent's, whose list this may be.
    const keyColumn = (list.from.target === model ? list.from.targets[0] : table.primaryKey[0]) as Column;
    const keyIndex = table.columns.indexOf(keyColumn);
    const owners = results.filter((result): result is StoredRow => typeof result?.row[keyIndex] === 'string');
    const ownerKeys = owners.map(({ row }) => [row[keyIndex]] as Row);
    const links = await readLinks(reader, list, ownerKeys);
    for (const [i, owner] of owners.entries()) owner.links.set(list, links[i] as string[]);
  }
  return results;
}
