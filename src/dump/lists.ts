import type { Column } from '../backends/schema.js';
import { joinOf, loosely, type ManyToMany, type Model } from '../models/model.js';

function isUniquePair({ from, to }: ManyToMany): boolean {
  const { primaryKey, uniqueKeys } = from.model.table;
  const isPair = (key: Column[]): boolean =>
    key.length === 2 && [...from.columns, ...to.columns].every((column) => key.includes(column));
  return [primaryKey, ...uniqueKeys.map(({ columns }) => columns)].some(isPair);
}

/** Whether the join table holds nothing but the links, each once, so that a list says all there is to say. */
function isBare(list: ManyToMany): boolean {
  const { from, to } = list;
  const { table, referencedBy, settings } = from.model;
  const pair = [...from.columns, ...to.columns];
  const isSurrogate = (column: Column): boolean => column.autoIncrement === true && table.primaryKey.includes(column);
  return (
    referencedBy.length === 0 &&
    !settings.scope &&
    pair.every((column) => !column.nullable) &&
    table.columns.every((column) => pair.includes(column) || isSurrogate(column)) &&
    isUniquePair(list)
  );
}

/** The lists that a dump writes on the model's own records. Any other join table is dumped as a model. */
export function foldedLists(model: Model): ManyToMany[] {
  const lists = model.lists().filter((list) => list.from.target === model && isBare(list));
  return lists.filter((list, i) => lists.findIndex(({ from }) => from.model === list.from.model) === i);
}

/** Of the two models that a join table links, the one that its name starts with, else the one that it names first. */
function ownerOf(through: Model): Model | undefined {
  const squeezed = (name: string): string => loosely(name).replaceAll('_', '');
  const { columns } = through.table;
  const ends = columns.flatMap((column) => through.referenceOf(column)?.target ?? []);
  const isNamed = (end: Model): boolean =>
    squeezed(through.name).startsWith(squeezed(end.name).replace(/(ies|es|s|y)$/, ''));
  return ends.length === 2 ? (ends.find(isNamed) ?? ends[0]) : undefined;
}

const owned = new WeakMap<Model, ManyToMany[]>();

/** The links that belong to a row: those of declared lists, and of join tables that hold each pair once or nothing else. */
export function ownedLists(model: Model): ManyToMany[] {
  const isJoin = (list: ManyToMany): boolean => {
    const { columns, primaryKey } = list.from.model.table;
    const needed = [...list.from.columns, ...list.to.columns, ...primaryKey];
    return isUniquePair(list) || columns.every((column) => needed.includes(column));
  };
  if (!owned.has(model)) {
    const named = model
      .lists()
      .filter((list) => list.from.target === model && (model.declaredLists.includes(list) || isJoin(list)));
    const isClaimed = (through: Model): boolean =>
      through.references.some(({ target }) => target.lists().some(({ from }) => from.model === through));
    const others = [...new Set(model.referencedBy.map((reference) => reference.model))]
      .filter((through) => ownerOf(through) === model && !isClaimed(through))
      .flatMap((through) => joinOf(model, through, '') ?? []);
    owned.set(model, [...named, ...others.filter(isJoin)]);
  }
  return owned.get(model) ?? [];
}
