// The names that may stand for a model's fields. `Model.field` has the last word on what each one means.
import type { Column } from '../backends/schema.js';
import { isList, type Model, type Reference } from '../models/model.js';
import { isPrismaJoinTable, prismaListNames } from '../models/prisma-lists.js';

export interface FieldNames {
  /** Those that an editor offers. */
  offered: string[];
  /** Others that the loader may take. Case, spaces and underscores make no further name. */
  others: string[];
}

const withoutId = ({ name }: Column): string => name.replace(/(?<=.)[\s_-]*id$/i, '');

function columnNames(model: Model): FieldNames {
  const { columns, primaryKey } = model.table;
  const writable = columns.filter(({ generated }) => !generated);
  return {
    offered: [
      ...writable.flatMap((column) => [model.fieldName(column), column.name]),
      ...writable.filter((column) => model.referenceOf(column)).map(withoutId),
      ...(primaryKey.length > 0 ? ['pk'] : []),
    ],
    others: [
      ...columns.flatMap((column) => [column.name, withoutId(column)]),
      ...Object.keys(model.settings.columns ?? {}),
      'pk',
    ],
  };
}

/** What a list may be called, if `from` is its join table's reference to its owner. The better names come first. */
function namesThrough(from: Reference): string[] {
  const { model: through, target: owner } = from;
  const after = (name: string, prefix: string): string[] =>
    name.toLowerCase().startsWith(`${prefix.toLowerCase()}_`) ? [name.slice(prefix.length + 1)] : [];
  const ends = through.references.filter((reference) => reference !== from);
  const prismaEnds = isPrismaJoinTable(through.table) ? ends : [];
  return [
    ...after(through.table.name, owner.table.name),
    ...after(through.label, owner.label),
    ...prismaEnds.flatMap(({ columns, target }) => prismaListNames(through.table, columns[0] as Column, target.table)),
    // Databases list a table's foreign keys in different orders.
    ...ends.map(({ target }) => target.name).sort(),
    ...ends.map(({ target }) => target.table.name).sort(),
  ];
}

/** Each list is offered under the names that dumps and settings give it, or else under its best one. */
function listNames(model: Model): FieldNames {
  const owners = [model, ...model.ancestors];
  const named = owners.flatMap((owner) => owner.lists());
  const offered = named.map(({ name }) => name);
  const others = owners.flatMap((owner) => owner.referencedBy.flatMap(namesThrough));
  const seen = [...named];
  for (const name of others) {
    const list = model.field(name);
    if (!list || !isList(list) || seen.some(({ from, to }) => from === list.from && to === list.to)) continue;
    seen.push(list);
    offered.push(name);
  }
  return { offered, others };
}

export function fieldNamesOf(model: Model): FieldNames {
  const columns = columnNames(model);
  const lists = listNames(model);
  const inherited = model.ancestors.flatMap((ancestor) => columnNames(ancestor).others);
  return {
    offered: [...new Set([...columns.offered, ...lists.offered])].sort(),
    others: [...new Set([...columns.others, ...lists.others, ...inherited])].sort(),
  };
}
