// Reads the database in the model's terms, and compares the two.
import { isDeepStrictEqual as same } from 'node:util';
import { perTable, TABLE_NAMES, TABLES } from '../schema.js';

/** For each table, the rows' values by key. `defaults` says which fields each table has. */
export async function readContents(knex, names, defaults) {
  const slugs = new Map([...(await readIds(knex, names, 'tag'))].map(([slug, id]) => [id, slug]));
  const links = await knex('plan_tags').select();
  const read = (table, row, field) => {
    if (field === 'tag_id' && row.tag_id !== null) return slugs.get(row.tag_id);
    if (field !== 'tags') return row[names.column(table, field)];
    const own = links.filter((link) => link.plan_id === row.id);
    return own.map((link) => slugs.get(link.tag_id)).sort();
  };
  const contents = perTable(() => new Map());
  for (const table of TABLE_NAMES) {
    const { key } = TABLES[table];
    const fields = [key, ...Object.keys(defaults[table])];
    for (const row of await knex(names.table(table)).select()) {
      const values = Object.fromEntries(fields.map((field) => [field, read(table, row, field)]));
      contents[table].set(values[key], values);
    }
  }
  return contents;
}

/** One line for each row or field that differs. `holder` says where the actual ones are. */
export function differences(expected, actual, holder) {
  const lines = [];
  const show = (value) => JSON.stringify(value) ?? 'nothing';
  const compare = (place, model, found) => {
    if (!same(model, found)) lines.push(`${place}: the model has ${show(model)}, the ${holder} ${show(found)}`);
  };
  for (const table of TABLE_NAMES) {
    for (const key of new Set([...expected[table].keys(), ...actual[table].keys()])) {
      const model = expected[table].get(key);
      const found = actual[table].get(key);
      if (!model || !found) {
        compare(`${table} ${key}`, model, found);
        continue;
      }
      for (const field of Object.keys({ ...model, ...found })) {
        compare(`${table} ${key} ${field}`, model[field], found[field]);
      }
    }
  }
  return lines;
}

/** Each row's id by its slug. */
export async function readIds(knex, names, table) {
  const rows = await knex(names.table(table)).select();
  return new Map(rows.map((row) => [row[names.column(table, 'slug')], row.id]));
}
