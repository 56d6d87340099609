import type { Column } from '../backends/schema.js';
import { joinOf, type ManyToMany, type Model } from '../models/model.js';
import { squeezeName } from '../models/names.js';

/** What tells `categories` from `category`, or `users` from `user`. */
const NOUN_ENDING = /(ies|es|s|y)$/;

/** The model of the table that holds a list's links. */
export const joinModelOf = (list: ManyToMany): Model => list.from.model;

const linkColumns = ({ from, to }: ManyToMany): Column[] => [...from.columns, ...to.columns];

function hasUniquePairs(list: ManyToMany): boolean {
  const { primaryKey, uniqueKeys } = joinModelOf(list).table;
  const keys = [primaryKey, ...uniqueKeys.map(({ columns }) => columns)];
  return keys.some((key) => key.length === 2 && linkColumns(list).every((column) => key.includes(column)));
}

/** Whether the join table holds nothing but the links, each once, so that a list says all there is to say. */
function isFoldable(list: ManyToMany): boolean {
  const { table, referencedBy, settings } = joinModelOf(list);
  const pair = linkColumns(list);
  const isSurrogateKey = (column: Column): boolean =>
    column.autoIncrement === true && table.primaryKey.includes(column);
  return (
    referencedBy.length === 0 &&
    !settings.scope &&
    pair.every((column) => !column.nullable) &&
    table.columns.every((column) => pair.includes(column) || isSurrogateKey(column)) &&
    hasUniquePairs(list)
  );
}

/** The lists that a dump writes on the model's own records, one for each join table. Any other is dumped as a model. */
export function foldedLists(model: Model): ManyToMany[] {
  const foldable = model.lists().filter((list) => list.from.target === model && isFoldable(list));
  const joinModels = foldable.map(joinModelOf);
  return foldable.filter((list, i) => joinModels.indexOf(joinModelOf(list)) === i);
}

/** Of the two models that a join table links, the one that its name starts with, else the one that it names first. */
function ownerOf(joinModel: Model): Model | undefined {
  const linked = joinModel.table.columns.flatMap((column) => joinModel.referenceOf(column)?.target ?? []);
  if (linked.length !== 2) return undefined;
  const simpleName = ({ name }: Model): string => squeezeName(name);
  const namesake = linked.find((model) => simpleName(joinModel).startsWith(simpleName(model).replace(NOUN_ENDING, '')));
  return namesake ?? linked[0];
}

/** Whether the table holds each pair once, or nothing but pairs and their keys. */
function isPlainJoin(list: ManyToMany): boolean {
  const { columns, primaryKey } = joinModelOf(list).table;
  const keyColumns = [...linkColumns(list), ...primaryKey];
  return hasUniquePairs(list) || columns.every((column) => keyColumns.includes(column));
}

/** Whether one of the models that the table refers to has a list field for it. */
const hasListField = (joinModel: Model): boolean =>
  joinModel.references.some(({ target }) => target.lists().some((list) => joinModelOf(list) === joinModel));

function findOwnedLists(model: Model): ManyToMany[] {
  const named = model
    .lists()
    .filter((list) => list.from.target === model && (model.declaredLists.includes(list) || isPlainJoin(list)));
  const referrers = new Set(model.referencedBy.map((reference) => reference.model));
  const unnamed = [...referrers]
    .filter((referrer) => ownerOf(referrer) === model && !hasListField(referrer))
    .flatMap((joinModel) => joinOf(model, joinModel, '') ?? [])
    .filter(isPlainJoin);
  return [...named, ...unnamed];
}

const ownedListsCache = new WeakMap<Model, ManyToMany[]>();

/** The links that are exported along with a row: those of declared lists, and of the plain join tables that it owns. */
export function ownedLists(model: Model): ManyToMany[] {
  const lists = ownedListsCache.get(model) ?? findOwnedLists(model);
  ownedListsCache.set(model, lists);
  return lists;
}
