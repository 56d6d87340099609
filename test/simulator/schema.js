/**
 * The simulated application's tables, parents first, under the names that they start with.
 *
 * `key` is the column by which the fixture knows a row: `id` for records with a pk, else the natural key. The model
 * holds a reference as its target's key, and a list as the sorted keys of its targets. `fields` gives each default.
 */
export const TABLES = {
  tag: { key: 'slug', fields: { title: null, note: null, place: null }, unique: ['place'], references: {} },
  plan: {
    key: 'id',
    fields: { slug: null, title: null, note: 'none', price: null, place: null, tags: [] },
    unique: ['slug', 'place'],
    references: { tags: 'tag' },
  },
  feature: {
    key: 'slug',
    fields: { title: null, note: null, price: null, plan_id: null, tag_id: null },
    unique: [],
    references: { plan_id: 'plan', tag_id: 'tag' },
  },
  account: { key: 'id', fields: { title: null, note: null, revision: 0 }, unique: [], references: {} },
  profile: {
    key: 'account_id',
    fields: { title: null, note: null },
    unique: [],
    references: { account_id: 'account' },
  },
  ballast: { key: 'id', fields: { title: null, price: null }, unique: [], references: {} },
};

export const TABLE_NAMES = Object.keys(TABLES);

/** An object with an entry for each table. */
export const perTable = (make) => Object.fromEntries(TABLE_NAMES.map((table) => [table, make(table)]));

/** The rows that a value refers to, as `{ table, key }`. */
export function targetsOf(table, field, value) {
  const target = TABLES[table].references[field];
  if (target === undefined || value === null) return [];
  return [value].flat().map((key) => ({ table: target, key }));
}
