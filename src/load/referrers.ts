import type { ForeignKey, Row, Table } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import type { Where } from '../backends/session.js';
import { slices } from '../collections/slices.js';
import type { Model, Reference } from '../models/model.js';
import { polymorphicReferrers } from '../models/polymorphic.js';
import { keyOf, picker } from '../models/row-keys.js';
import type { Load } from './load.js';

export const UNSEEN = 'a table that cannot be read from here may refer to it';

/** SQLite refuses an expression that is 1,000 deep, and each `or` adds one. */
const KEYS_PER_CONDITION = 500;

/** The rows of one model that refer to one of the rows that were asked about, which is number `index`. */
export interface Referrers {
  index: number;
  model: Model;
  rows: Row[];
  /** Neither is there for a polymorphic link. */
  reference?: Reference;
  key?: Row;
}

export async function hasUnseenReferrers({ session, workspace }: Load, model: Model): Promise<boolean> {
  const referrers = [
    ...model.referencedBy.map((reference) => reference.model),
    ...workspace.models.all.filter(({ polymorphic }) => polymorphic.length > 0),
  ];
  return (
    referrers.some(({ table }) => table.hidesRows) ||
    (await session.catalog.referredFromOutside([model.table])).length > 0
  );
}

/** Those of the keys to which more than `count` rows of `child` refer, as the foreign key compares them. */
async function referredByMore(
  { session, workspace }: Load,
  child: Table,
  { table, columns, targets }: ForeignKey,
  keys: Row[],
  count: number,
): Promise<Row[]> {
  const { sql } = workspace.database.backend;
  const names = targets.map(({ name }) => `t.${sql.quote(name)}`);
  const joins = columns.map(
    ({ name, collation }, i) => `${names[i]} = c.${sql.quote(name)}${collation ? ` collate ${collation}` : ''}`,
  );
  const hasMore = `(select count(*) from ${child.sql} c where ${joins.join(' and ')}) > ${count}`;
  const found: Row[] = [];
  for (const some of slices(keys, KEYS_PER_CONDITION)) {
    const where: Where = (bind) => {
      const tests = some.map((key) => targets.map((column, i) => `${names[i]} = ${bind(key[i] ?? '', column)}`));
      return `(${tests.map((test) => test.join(' and ')).join(' or ')}) and ${hasMore}`;
    };
    found.push(...(await session.reader.all(table, { columns: targets, where })));
  }
  return found;
}

async function along({ session, options }: Load, reference: Reference, rows: Row[]): Promise<Referrers[]> {
  const { model, columns, target, targets, period } = reference;
  const { table } = model;
  const keyed = rows.map(picker(target, targets)).flatMap((key, index) => (key ? [{ key, index }] : []));
  const keys = keyed.map(({ key }) => key);
  const found = await session.reader.find({
    table,
    by: columns,
    keys,
    columns: table.columns,
    lock: !options.dryRun,
    period,
  });
  return keyed.map((one, i) => ({ ...one, model, reference, rows: found[i] ?? [] }));
}

/**
 * Those of which the database knows more rows than were found. A lookup compares as the referring column does, and a
 * foreign key as its target does: "eur" may refer to "EUR". Asking may take a scan for each, as a delete does.
 */
export async function undercounted(load: Load, all: Referrers[]): Promise<Referrers[]> {
  const results: Referrers[][] = [];
  for (const reference of new Set(all.flatMap((one) => one.reference ?? []))) {
    const { model, columns, target, targets } = reference;
    const foreignKey = model.table.foreignKeys.find((key) => key.columns === columns);
    const isExact = [...columns, ...targets].every(({ type }) => type.kind === 'integer' && /int/i.test(type.name));
    if (!foreignKey || isExact || target.table.hidesRows) continue;
    const own = all.filter((one) => one.reference === reference);
    for (const group of groupBy(own, ({ rows }) => String(rows.length)).values()) {
      const keys = group.map(({ key = [] }) => key);
      const more = new Set(
        (await referredByMore(load, model.table, foreignKey, keys, group[0].rows.length)).map(keyOf),
      );
      results.push(group.filter(({ key = [] }) => more.has(keyOf(key))));
    }
  }
  return results.flat();
}

/** All that refers to these whole rows of a model. In a real run, nothing more can until the commit. */
export async function referrersOf(load: Load, model: Model, rows: Row[]): Promise<Referrers[]> {
  const groups: Referrers[][] = [];
  for (const reference of model.referencedBy) groups.push(await along(load, reference, rows));
  for (const { model: referrer, found } of await polymorphicReferrers(load.workspace, model, rows)) {
    groups.push(found.map((some, index) => ({ index, model: referrer, rows: some })));
  }
  return groups.flat();
}
