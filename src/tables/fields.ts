// Makes the recorded rows follow renamed columns and join tables, and forget dropped ones. Otherwise a column that came
// back empty would look as if someone had emptied it.
import type { InstalledContent } from '../ledger/installed-rows.js';
import { nameAfter, type TableChanges } from '../ledger/table-changes.js';
import { isList, type ManyToMany, type Model } from '../models/model.js';
import type { ColumnChanges } from './columns.js';

/** Gives the name that a column or a list has now, or nothing if it is gone. */
type Follow = (name: string) => string | undefined;

/** The tables on which a model's recorded rows depend: its own, and those that may hold its lists. */
export function tablesBehind(model: Model): string[] {
  const referrers = [model, ...model.ancestors].flatMap(({ referencedBy }) => referencedBy);
  return [model, ...referrers.map((reference) => reference.model)].map(({ table }) => table.name);
}

/** Starts the name of a list that reads a model's links to itself from the second column to the first. */
const REVERSED = '<';

/** A name for a list's links that doesn't depend on what a fixture calls the list: that of the join table. */
export function linkSetName({ from, to }: ManyToMany): string {
  const { name, columns } = from.model.table;
  const firstLinkColumn = columns.find((column) => from.columns.includes(column) || to.columns.includes(column));
  const isReversed = from.target === to.target && firstLinkColumn !== from.columns[0];
  return isReversed ? REVERSED + name : name;
}

/** What `linkSetName` gives once the tables have changed, unless the join table is gone. */
export function linkSetNameAfter(changes: TableChanges, name: string): string | undefined {
  const prefix = name.startsWith(REVERSED) ? REVERSED : '';
  const joinTable = nameAfter(changes, name.slice(prefix.length));
  return joinTable === undefined ? undefined : prefix + joinTable;
}

/** A list is named after its join table. */
function listFollower(before: Model, after: Model, changes: TableChanges): Follow {
  return (name) => {
    const list = before.field(name);
    if (!list || !isList(list)) return name;
    const joinTable = nameAfter(changes, list.from.model.table.name);
    if (joinTable === undefined) return undefined;
    const lists = [after.field(name), ...after.lists()].filter((field) => field !== undefined && isList(field));
    return lists.find(({ from }) => from.model.table.name === joinTable)?.name ?? name;
  };
}

function withNewNames<Item>(items: Record<string, Item>, follow: Follow): Record<string, Item> {
  const entries = Object.entries(items).flatMap(([name, item]) => {
    const newName = follow(name);
    return newName === undefined ? [] : [[newName, item] as const];
  });
  return Object.fromEntries(entries);
}

/** A function that brings the stored content of one of the model's rows up to date, if any can be out of date. */
export function contentRewriter(
  { before, after }: { before: Model; after: Model },
  changes: TableChanges,
  columns: ColumnChanges = new Map(),
): ((content: string) => string) | undefined {
  const keepsNames = tablesBehind(before).every((name) => nameAfter(changes, name) === name);
  if (keepsNames && columns.size === 0) return undefined;
  const hadColumn = new Set(before.table.columns.map(({ name }) => name));
  const followColumn: Follow = (name) => {
    if (!hadColumn.has(name)) return undefined;
    return columns.has(name) ? columns.get(name) : name;
  };
  const followList = listFollower(before, after, changes);
  const followLinkSet: Follow = (name) => linkSetNameAfter(changes, name);
  return (text) => {
    const content = JSON.parse(text) as InstalledContent;
    const values = withNewNames(content.values, followColumn);
    const lists = content.lists && withNewNames(content.lists, followList);
    const writes = content.writes && withNewNames(content.writes, followColumn);
    const linkWrites = content.linkWrites && withNewNames(content.linkWrites, followLinkSet);
    return JSON.stringify({ ...content, values, lists, writes, linkWrites });
  };
}
