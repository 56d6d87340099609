// Reads the database in the model's terms, and compares the two.
import { isDeepStrictEqual as same } from 'node:util';
import { perTable, TABLE_NAMES, TABLES } from '../schema.js';

export async function readTagIds(knex, names) {
  const tags = await knex(names.table('tag')).select();
  return new Map(tags.map((tag) => [tag[names.column('tag', 'slug')], tag.id]));
}

/** For each table, the rows' values by key. `defaults` says which fields each table has. */
export async function readContents(knex, names, defaults) {
  const slugs = new Map([...(await readTagIds(knex, names))].map(([slug, id]) => [id, slug]));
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

/** One line for each row or field that differs. */
export function differences(expected, actual) {
  const lines = [];
  const show = (value) => JSON.stringify(value) ?? 'no row';
  const compare = (place, model, database) => {
    if (!same(model, database)) lines.push(`${place}: the model has ${show(model)}, the database ${show(database)}`);
  };
  for (const table of TABLE_NAMES) {
    for (const key of new Set([...expected[table].keys(), ...actual[table].keys()])) {
      const model = expected[table].get(key);
      const database = actual[table].get(key);
      if (!model || !database) compare(`${table} ${key}`, model, database);
      else for (const field of Object.keys(model)) compare(`${table} ${key} ${field}`, model[field], database[field]);
    }
  }
  return lines;
}
