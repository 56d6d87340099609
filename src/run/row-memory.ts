import type { Schema, Table } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { ProjectConfig } from '../config/project-config.js';
import type { Base } from '../load/baseline.js';
import { rowStore } from '../ledger/ledger.js';
import { isList, type Model } from '../models/model.js';
import { Models } from '../models/models.js';
import { local, type TableStatements } from './table-statements.js';

/** Gives the name that a column or a list has now, or nothing if it is gone. */
type Follow = (name: string) => string | undefined;

export interface SchemaChange {
  before: Schema;
  after: Schema;
  /** What each table is called now, unless it is gone. */
  successor: Follow;
  statements: TableStatements;
}

function followColumns(old: Table, now: Table, { columns }: TableStatements): Follow {
  const places = new Map(old.columns.map(({ name }) => [name.toLowerCase(), name.toLowerCase()]));
  for (const { from, to } of columns.filter(({ table }) => table === local(old.name))) {
    const moved = [...places].find(([, place]) => place === from)?.[0];
    // A new column that takes an old one's name is its replacement. An old one that does so displaces it.
    if (moved === undefined) continue;
    for (const [name, place] of places) if (place === to) places.delete(name);
    places.set(moved, to);
  }
  const named = (name: string | undefined): string | undefined =>
    now.columns.find((column) => column.name.toLowerCase() === name)?.name;
  return (name) => {
    const place = places.get(name.toLowerCase());
    return place && (named(place) ?? named(name.toLowerCase()));
  };
}

function followLists(old: Model, now: Model, successor: Follow): Follow {
  return (name) => {
    const list = old.field(name);
    if (!list || !isList(list)) return name;
    const through = successor(list.from.model.table.name);
    const holders = [now.field(name), ...now.lists()].filter((field) => field !== undefined && isList(field));
    return through && (holders.find(({ from }) => from.model.table.name === through)?.name ?? name);
  };
}

function followed<Item>(items: Record<string, Item>, follow: Follow): Record<string, Item> {
  return Object.fromEntries(
    Object.entries(items).flatMap(([name, item]) => [follow(name)].flatMap((now) => (now ? [[now, item]] : []))),
  );
}

/**
 * Makes the ledger's record of `initial_data` follow renamed columns and join tables, and forget dropped ones.
 * Otherwise a column that came back empty would look as if someone had emptied it. Tables have their new names by now.
 */
export async function followSchema(session: Session, config: ProjectConfig, change: SchemaChange): Promise<void> {
  const { before, after, successor, statements } = change;
  const [was, is] = [before, after].map((schema) => new Models(schema, config, new Map())) as [Models, Models];
  for (const old of was.all) {
    const now = is.ofTable(successor(old.table.name) ?? '');
    if (!now) continue;
    const [column, list] = [followColumns(old.table, now.table, statements), followLists(old, now, successor)];
    const referrers = [old, ...old.ancestors]
      .flatMap(({ referencedBy }) => referencedBy)
      .map(({ model }) => model.table);
    const isSame =
      old.table.columns.every(({ name }) => column(name) === name) &&
      [old.table, ...referrers].every(({ name }) => successor(name) === name);
    if (isSame) continue;
    const entries = (await rowStore.all(session, now.table.name)).flatMap((entry) => {
      const base = JSON.parse(entry.content) as Base;
      const { values, lists } = base;
      const content = JSON.stringify({
        ...base,
        values: followed(values, column),
        lists: lists && followed(lists, list),
      });
      return content === entry.content ? [] : [{ ...entry, content }];
    });
    await rowStore.put(session, entries);
  }
}
