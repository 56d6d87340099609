import { migration, on, onEach, onSqlite } from '../support/project.js';

const create = (table) => migration(`create table ${table} (id integer)`, `drop table ${table}`);

onEach("calls the knexfile's callbacks as knex does", async (t, p) => {
  const callbacks = {
    beforeAll: (knex, list) => console.log('beforeAll', list.map(({ file }) => file).join()),
    beforeEach: (knex, [{ file }]) => console.log('beforeEach', file),
    afterEach: (knex, [{ file }]) => console.log('afterEach', file),
    afterAll: async (knex) => console.log('afterAll', await knex.schema.hasTable('b')),
  };
  p.configure(undefined, { migrations: callbacks }).write({
    'migrations/1.js': create('a'),
    'migrations/2.js': create('b'),
  });
  const expected =
    'beforeAll 1.js,2.js\nbeforeEach 1.js\nafterEach 1.js\nbeforeEach 2.js\nafterEach 2.js\nafterAll true\n';
  t.is((await p.seed('migrate')).stdout, expected);
  t.is((await p.seed('migrate')).stdout, '');
  t.regex((await p.seed('migrate', 'main', '1')).stdout, /^beforeAll 2.js\n[^]*afterAll false\n$/);
});

onSqlite('names a callback that fails, and records nothing', async (t, p) => {
  const migrations = { afterEach: () => Promise.reject(new Error('no')) };
  p.configure(undefined, { migrations }).write({ 'migrations/1.js': create('a') });
  await t.throwsAsync(p.api.migrate(), { message: /migrations\/1.js failed: migrations.afterEach: no/ });
  t.deepEqual([await p.tables(), await p.count('knex_migrations')], [[], 0]);
});

onSqlite('refuses a named folder that is missing, and a language that it cannot run', async (t, p) => {
  p.configure(undefined, { migrations: { directory: ['migrations', 'dist/migrations'] } });
  p.write({ 'migrations/1.js': create('a') });
  await t.throwsAsync(p.api.migrate(), {
    message: /migrations.directory names dist\/migrations, but there is no such/,
  });
  p.configure(undefined).write({ 'migrations/2.coffee': '' });
  await t.throwsAsync(p.api.migrate(), { message: /2.coffee: knex's migrations.loadExtensions/ });
  t.deepEqual(await p.tables({ own: true }), []);
});

onSqlite('is silent about missing files under disableMigrationsListValidation', async (t, p) => {
  await p.write({ 'migrations/1.js': create('a'), 'migrations/2.js': create('b') }).api.migrate();
  t.regex((await p.write({ 'migrations/1.js': null }).api.migrate()).warnings.join(), /its file is gone/);
  p.configure({}, { migrations: { disableMigrationsListValidation: true } });
  t.deepEqual((await p.api.migrate()).warnings, []);
});

on('postgresql', 'migrates as a role that owns only the schema of the history', async (t, p) => {
  const url = await p.user('create schema app authorization USER', 'revoke create on schema public from public');
  p.configure(undefined, { connection: url, migrations: { schemaName: 'app' } });
  p.write({ 'seeds/initial_data.json': [{ model: 'app.note', fields: { id: 1 } }] });
  p.write({ 'migrations/1.js': migration('create table app.note (id integer primary key)') });
  await p.seed('migrate');
  await p.seed('migrate', '--check');
  t.deepEqual([await p.count('app.note'), await p.count('app.seed_rows')], [1, 1]);
});
