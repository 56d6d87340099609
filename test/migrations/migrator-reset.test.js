import { MIGRATOR, runTool, toolMigration, withMigrator } from '../support/migrator.js';
import { on, onEach, record } from '../support/project.js';

const FILES = {
  'seeds/initial_data.json': ['a', 'b', 'c'].map((name, i) => record('tag', i + 1, { name })),
  'sql/tag.sql': "insert into tag (id, name) values (50, 'of the hook');",
};
const ALL = ['a', 'b', 'c', 'of the hook'];

const install = (p) => withMigrator(p).write(FILES).api.migrate();

onEach('installs afresh after the tool has reset the database around the ledger', async (t, p) => {
  await install(p);
  await p.sql('delete from tag where id = 2');
  await p.api.migrate();
  await p.sql('drop table tag', 'drop table schema_migrations');
  await runTool(p);

  const plan = await p.api.migrate({ dryRun: true });
  t.deepEqual([plan.hooks.length, plan.initialData.models[0].added], [1, 3]);
  const report = await p.api.migrate();
  t.regex(p.said, /has been reset/);
  t.deepEqual(report.createdModels, ['main.tag']);
  t.deepEqual(await p.column('tag', 'name'), ALL);
  await p.seed('migrate', '--check');
});

onEach('does so where the history table stays, as after rolling everything back', async (t, p) => {
  await install(p);
  await p.sql('drop table tag', 'delete from schema_migrations');
  await runTool(p);
  await p.api.migrate();
  t.deepEqual(await p.column('tag', 'name'), ALL);
});

onEach('does so where migrations have put a row back', async (t, p) => {
  toolMigration(p, '2', "insert into tag (id, name) values (1, 'a')");
  await install(p);
  await p.sql('drop table tag', 'drop table schema_migrations');
  await runTool(p);
  await p.api.migrate();
  t.deepEqual(await p.column('tag', 'name'), ALL);
});

onEach('does so when the command itself resets, along with a new migration', async (t, p) => {
  await install(p);
  toolMigration(p, '2', 'alter table tag add hue integer');
  const reset = "await knex.raw('drop table tag'); await knex.raw('drop table schema_migrations');";
  p.write({ 'tool.js': p.read('tool.js').replace('if (!(await', `${reset}\nif (!(await`) });
  await p.configure({ ...p.settings, migrator: { ...MIGRATOR, command: 'node tool.js --lenient' } }).api.migrate();
  t.deepEqual(await p.column('tag', 'name'), ALL);
});

onEach('gets out of the way of a tool that needs an empty schema, when only the ledger is left', async (t, p) => {
  await install(p);
  await p.sql('drop table tag', 'drop table schema_migrations');
  t.is((await p.attempt('migrate', '--check')).code, 3);
  await p.api.migrate();
  t.deepEqual(await p.column('tag', 'name'), ALL);
});

onEach('leaves a table empty that a person has emptied', async (t, p) => {
  await install(p);
  await p.sql(p.backend === 'sqlite3' ? 'delete from tag' : 'truncate table tag');
  await p.api.migrate();
  t.is(await p.count('tag'), 0);
});

onEach('takes no rebuilt table for a reset', async (t, p) => {
  await install(p);
  await p.sql("update tag set name = 'mine'", 'delete from tag where id > 1');
  const copy = ['create table new_tag (id SERIAL, name varchar(50))', 'insert into new_tag select * from tag'];
  toolMigration(p, '2', ...copy, 'drop table tag', 'alter table new_tag rename to tag');
  await runTool(p);
  await p.api.migrate();
  t.deepEqual(await p.column('tag', 'name'), ['mine']);
});

on(['sqlite3', 'mysql'], 'takes no emptied and rebuilt table for a reset while others stay', async (t, p) => {
  toolMigration(p, '2', 'create table post (id integer)');
  await install(p);
  await p.sql('delete from tag');
  const copy = ['create table new_tag (id SERIAL, name varchar(50))', 'insert into new_tag select * from tag'];
  toolMigration(p, '3', ...copy, 'drop table tag', 'alter table new_tag rename to tag');
  await p.api.migrate();
  t.is(await p.count('tag'), 0);
});

on('postgresql', 'takes no restored backup for a reset, where the ledger is in another schema', async (t, p) => {
  await withMigrator(p, { ledgerSchema: 'seed' }).write(FILES).api.migrate();
  await p.sql('delete from tag where id = 3');
  for (const table of ['tag', 'schema_migrations']) {
    await p.sql(`create table kept (like ${table} including indexes)`, `insert into kept select * from ${table}`);
    await p.sql(`drop table ${table}`, `alter table kept rename to ${table}`);
  }
  await p.api.migrate();
  t.deepEqual(await p.column('tag', 'name'), ['a', 'b', 'of the hook']);
});
