import { source } from './project.js';

/** A small migrator, as another tool would be: SQL files in db/, and a history table that it makes itself. */
const TOOL = `import fs from 'node:fs';
import createKnex from 'knex';
import { configFromUrl } from 'postmigrate';

const knex = createKnex(configFromUrl(process.env.DATABASE_URL));
if (!(await knex.schema.hasTable('schema_migrations'))) {
  if (await knex.schema.hasTable('seed_meta') && !process.argv.includes('--lenient')) throw new Error('The schema is not empty');
  await knex.raw('create table schema_migrations (version varchar(100) primary key)');
}
const applied = await knex('schema_migrations').pluck('version');
for (const version of fs.readdirSync('db').filter((name) => !applied.includes(name)).sort()) {
  for (const sql of JSON.parse(fs.readFileSync('db/' + version, 'utf8'))) await knex.raw(sql);
  await knex('schema_migrations').insert({ version });
  console.log('applied ' + version);
}
await knex.destroy();
`;

export const MIGRATOR = { command: 'node tool.js', files: ['db'] };

/** Adds a migration of that tool's. */
export function toolMigration(p, name, ...statements) {
  return p.write({ [`db/${name}.json`]: source(statements.map((sql) => p.dialect(sql))) });
}

/** A project whose migrator makes the table `tag`. */
export function withMigrator(p, settings = {}) {
  toolMigration(p, '1', 'create table tag (id SERIAL, name varchar(50))');
  return p.write({ 'tool.js': TOOL }).configure({ migrator: MIGRATOR, initialData: 'keep-edits', ...settings });
}

/** Runs the tool as a person would, outside seed. */
export const runTool = (p) => p.node(['tool.js', '--lenient'], { env: { DATABASE_URL: p.url } });
