import { Models } from '../../src/models/models.ts';

/** A table that has the key `id`, and whatever other columns its keys name. */
function makeTable(name, { unique = [], references = {}, nullable = [], columns = [] }) {
  const names = new Set(['id', ...columns, ...unique.flat(), ...Object.keys(references)]);
  const type = { kind: 'integer', name: 'integer' };
  const all = [...names].map((column) => ({ name: column, type, nullable: nullable.includes(column) }));
  const named = (wanted) => wanted.map((column) => all.find((other) => other.name === column));
  const uniqueKeys = unique.map((key) => ({ name: key.join('_'), columns: named(key) }));
  return { name, sql: name, columns: all, primaryKey: named(['id']), uniqueKeys, foreignKeys: [] };
}

/** Models with no database. `tables` maps each name to `{ columns, unique, nullable, references: { column: table } }`. */
export function makeModels(tables, { apps, models, owners = {} } = {}) {
  const schema = new Map(Object.entries(tables).map(([name, outline]) => [name, makeTable(name, outline)]));
  for (const [name, { references = {} }] of Object.entries(tables)) {
    const table = schema.get(name);
    for (const [columnName, targetName] of Object.entries(references)) {
      const target = schema.get(targetName);
      const columns = table.columns.filter((column) => column.name === columnName);
      table.foreignKeys.push({ columns, table: target, targets: target.primaryKey });
    }
  }
  const config = {
    source: 'knexfile.js',
    knex: {},
    settings: { models },
    singleApp: !apps,
    apps: (apps ?? ['main']).map((name) => ({ name })),
  };
  return new Models(schema, config, new Map(Object.entries(owners)));
}
