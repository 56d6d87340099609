import fs from 'node:fs';
import { migration, on, onEach, onSqlite } from '../support/project.js';

onEach('a kill in one migration leaves the earlier ones applied and recorded', async (t, p) => {
  p.write({
    'migrations/1.js': migration('create table a (id integer)'),
    'migrations/2.js': migration('create table b (id integer)'),
    'migrations/3.js': migration(() => process.kill(process.pid, 'SIGKILL')),
  });
  t.is((await p.attempt('migrate')).signal, 'SIGKILL');
  t.deepEqual(await p.tables(), ['a', 'b']);
  t.deepEqual(await p.column('knex_migrations', 'name'), ['1.js', '2.js']);
});

on(['sqlite3', 'postgresql'], 'a migration whose record cannot be written is rolled back', async (t, p) => {
  p.write({ 'migrations/1.js': migration(['create table a (id integer)', 'drop table knex_migrations']) });
  await t.throwsAsync(p.api.migrate(), {
    message: /^migrations\/1.js failed: .*knex_migrations.*\nIt was rolled back/,
  });
  t.deepEqual(await p.tables(), []);
});

const NOTE_SYNC_LEVEL = [
  'create table if not exists levels (id integer primary key, level integer)',
  'insert into levels (level) select synchronous from pragma_synchronous',
];

onSqlite('only the migrations of a first install skip waiting for the disk', async (t, p) => {
  await p.write({ 'migrations/1.js': migration(NOTE_SYNC_LEVEL), 'sql/levels.sql': NOTE_SYNC_LEVEL[1] }).api.migrate();
  await p.write({ 'migrations/2.js': migration(NOTE_SYNC_LEVEL) }).api.migrate();
  const [firstInstall, itsHook, laterMigration] = (await p.rows('levels', 'id', 'level')).map(([, level]) => level);
  const FULL = 2;
  t.deepEqual({ firstInstall, itsHook, laterMigration }, { firstInstall: 0, itsHook: FULL, laterMigration: FULL });
});

onSqlite('a first install leaves no journal behind', async (t, p) => {
  await p.write({ 'migrations/1.js': migration('create table a (id integer)') }).seed('migrate');
  t.true(fs.existsSync(p.database.config.connection.filename));
  t.false(fs.existsSync(`${p.database.config.connection.filename}-journal`));
});

onSqlite('a first install keeps the journal mode that a migration has chosen', async (t, p) => {
  const chooseWal = migration('pragma journal_mode = wal', undefined, { transaction: false });
  await p
    .write({ 'migrations/1.js': chooseWal, 'migrations/2.js': migration('create table a (id integer)') })
    .seed('migrate');
  t.deepEqual(await p.tables(), ['a']);
  t.deepEqual(await p.sql('pragma journal_mode'), [['wal']]);
});

const FAMILY = [
  'create table parent (id integer primary key)',
  'create table child (parent_id integer references parent (id))',
  'create table note (id integer)',
  'create trigger tidy after insert on note begin delete from parent; end',
  'insert into parent values (1)',
  'insert into child values (1)',
];

const ORPHANING = {
  'through a trigger': (knex) => knex.raw('insert into note values (1)'),
  'straight through the driver': async (knex) =>
    (await knex.client.acquireConnection()).exec('select 1; delete from parent'),
  'under another spelling': (knex) => knex.raw('with doomed as (select 1) delete from main.[PARENT]'),
  'by dropping the parent': (knex) => knex.raw('drop table Parent'),
};

for (const [how, up] of Object.entries(ORPHANING)) {
  onSqlite(`refuses a migration that orphans a row ${how}`, async (t, p) => {
    await p.write({ 'migrations/1.js': migration(FAMILY) }).api.migrate();
    await t.throwsAsync(p.write({ 'migrations/2.js': migration(up) }).api.migrate(), {
      message: /it leaves references to missing rows: 1 from child to parent/,
    });
    t.is(await p.count('parent'), 1);
  });
}
