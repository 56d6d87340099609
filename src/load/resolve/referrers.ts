import type { Where } from '../../backends/reader.js';
import type { ForeignKey, Row, Table } from '../../backends/schema.js';
import { groupBy } from '../../collections/group-by.js';
import { slices } from '../../collections/slices.js';
import type { Workspace } from '../../models/context.js';
import type { Model, Reference } from '../../models/model.js';
import { polymorphicReferrers } from '../../models/polymorphic.js';
import { keyOf, picker } from '../../models/row-keys.js';

/** The reason for keeping a row whose referrers cannot all be found. */
export const UNSEEN_REFERRERS = 'a table that cannot be read from here may refer to it';

/** SQLite refuses an expression that is 1,000 deep, and each `or` adds one. */
const KEYS_PER_CONDITION = 500;

/** The rows of one model that refer to one of the rows that were asked about. */
export interface Referrers {
  /** Which of the rows that were asked about. */
  index: number;
  model: Model;
  rows: Row[];
  /** The reference by which they refer, and the key that they hold. A polymorphic link has neither. */
  via?: { reference: Reference; key: Row };
}

type DirectReferrers = Required<Referrers>;

/** Whether rows that this user cannot see may refer to the model's rows. */
export async function hasUnseenReferrers({ session, models }: Workspace, model: Model): Promise<boolean> {
  const referringModels = [
    ...model.referencedBy.map((reference) => reference.model),
    ...models.all.filter(({ polymorphic }) => polymorphic.length > 0),
  ];
  if (referringModels.some(({ table }) => table.hidesRows)) return true;
  const referredTables = await session.catalog.referredFromOutside([model.table]);
  return referredTables.length > 0;
}

/** All that refers to these whole rows of a model. With `lock`, the referring rows are locked until the commit. */
export async function findReferrers(
  workspace: Workspace,
  model: Model,
  rows: Row[],
  { lock }: { lock: boolean },
): Promise<Referrers[]> {
  const groups: Referrers[][] = [];
  for (const reference of model.referencedBy) {
    groups.push(await findDirectReferrers(workspace, reference, rows, { lock }));
  }
  for (const { model: referrer, found } of await polymorphicReferrers(workspace, model, rows)) {
    groups.push(found.map((referringRows, index) => ({ index, model: referrer, rows: referringRows })));
  }
  return groups.flat();
}

async function findDirectReferrers(
  { session }: Workspace,
  reference: Reference,
  rows: Row[],
  { lock }: { lock: boolean },
): Promise<DirectReferrers[]> {
  const { model, columns, target, targets, period } = reference;
  const { table } = model;
  const pickKey = picker(target, targets);
  const keyed = rows.flatMap((row, index) => {
    const key = pickKey(row);
    return key ? [{ key, index }] : [];
  });
  const keys = keyed.map(({ key }) => key);
  const found = await session.reader.find({ table, by: columns, keys, columns: table.columns, lock, period });
  return keyed.map(({ key, index }, i) => ({ index, model, rows: found[i] as Row[], via: { reference, key } }));
}

/**
 * Those of the results for which the database knows of more rows than were found. A lookup compares as the referring
 * column does, and a foreign key as its target does: "eur" may refer to "EUR". Asking may take a scan for each key, as
 * a delete does.
 */
export async function findUndercounted(workspace: Workspace, results: Referrers[]): Promise<Referrers[]> {
  const direct = results.filter((result): result is DirectReferrers => result.via !== undefined);
  const undercounted: Referrers[][] = [];
  for (const reference of new Set(direct.map(({ via }) => via.reference))) {
    const foreignKey = looselyComparedKey(reference);
    if (!foreignKey) continue;
    const ofReference = direct.filter(({ via }) => via.reference === reference);
    for (const group of groupBy(ofReference, ({ rows }) => String(rows.length)).values()) {
      const keys = group.map(({ via }) => via.key);
      const rowsFound = group[0].rows.length;
      const exceeding = await keysWithMoreReferrers(workspace, reference.model.table, foreignKey, keys, rowsFound);
      const exceedingKeys = new Set(exceeding.map(keyOf));
      undercounted.push(group.filter(({ via }) => exceedingKeys.has(keyOf(via.key))));
    }
  }
  return undercounted.flat();
}

/** The reference's foreign key, if that may match rows which a lookup doesn't, and the database can be asked. */
function looselyComparedKey({ model, columns, target, targets }: Reference): ForeignKey | undefined {
  const isExact = [...columns, ...targets].every(({ type }) => type.kind === 'integer' && /int/i.test(type.name));
  if (isExact || target.table.hidesRows) return undefined;
  return model.table.foreignKeys.find((foreignKey) => foreignKey.columns === columns);
}

/** Those of the keys to which more than `count` rows of `child` refer, as the foreign key compares them. */
async function keysWithMoreReferrers(
  { session, database }: Workspace,
  child: Table,
  { table, columns, targets }: ForeignKey,
  keys: Row[],
  count: number,
): Promise<Row[]> {
  const { sql } = database.backend;
  const targetNames = targets.map(({ name }) => `t.${sql.quote(name)}`);
  const joins = columns.map(({ name, collation }, i) => {
    const collate = collation ? ` collate ${collation}` : '';
    return `${targetNames[i]} = c.${sql.quote(name)}${collate}`;
  });
  const hasMore = `(select count(*) from ${child.sql} c where ${joins.join(' and ')}) > ${count}`;

  const found: Row[] = [];
  for (const slice of slices(keys, KEYS_PER_CONDITION)) {
    const where: Where = (bind) => {
      const hasKey = (key: Row): string =>
        targets.map((column, i) => `${targetNames[i]} = ${bind(key[i] as string, column)}`).join(' and ');
      return `(${slice.map(hasKey).join(' or ')}) and ${hasMore}`;
    };
    const rows = await session.reader.all(table, { columns: targets, where });
    found.push(...rows);
  }
  return found;
}
