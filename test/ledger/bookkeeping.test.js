import { on, onEach, record } from '../support/project.js';

const HISTORIES = {
  _prisma_migrations: 'id integer',
  __drizzle_migrations: 'id integer',
  kysely_migration: 'id integer',
  kysely_migration_lock: 'id integer',
  '"SequelizeMeta"': 'id integer',
  schema_migrations: 'id integer',
  flyway_schema_history: 'id integer',
  migrations: 'id integer, "timestamp" bigint, name varchar(255)',
};

onEach("leaves other tools' histories out of a dump and a flush", async (t, p) => {
  for (const [table, columns] of Object.entries(HISTORIES)) {
    await p.sql(`create table ${table} (${columns})`, `insert into ${table} (id) values (1)`);
  }
  await p.sql('create table note (id integer primary key)', 'insert into note values (1)');
  t.deepEqual((await p.api.migrate()).createdModels, ['main.note']);
  t.deepEqual(
    (await p.dump()).map(({ model }) => model),
    ['main.note'],
  );
  const { stderr } = await p.seed('flush', '--no-input');
  t.regex(stderr, /Rows that migrations inserted are gone, and won't come back/);
  for (const table of Object.keys(HISTORIES)) t.is(await p.count(table), 1, table);
  t.is(await p.count('note'), 0);
});

onEach("keeps a user's own table called migrations", async (t, p) => {
  await p.sql('create table migrations (id integer primary key, name varchar(20), "timestamp" date)');
  await p.write({ 'seeds/initial_data.json': [record('migrations', 1, { name: 'swallows' })] }).api.migrate();
  t.deepEqual(
    (await p.dump()).map(({ model }) => model),
    ['main.migrations'],
  );
});

onEach(
  'takes a table with an entry in seed.models for a model, and loads an old dump that has a history',
  async (t, p) => {
    await p.sql('create table schema_migrations (id integer primary key)');
    await p.load([record('main.schema_migrations', 1)]);
    t.deepEqual(await p.dump(), []);
    t.is((await p.configure({ models: { schema_migrations: {} } }).dump()).length, 1);
  },
);

const ledgerSchemas = async (p) =>
  (await p.sql("select schemaname from pg_tables where tablename = 'seed_meta'")).flat();

async function seeded(p, settings) {
  await p.sql('create table tag (id integer primary key)');
  p.configure({ initialData: 'keep-edits', ...settings }).write({ 'seeds/initial_data.json': [record('tag', 1)] });
  await p.api.migrate();
  await p.sql('delete from tag');
}

on('postgresql', 'puts a new ledger in ledgerSchema, and finds it when the setting is gone', async (t, p) => {
  await seeded(p, { ledgerSchema: 'Our ledger' });
  t.deepEqual(await p.tables({ own: true }), ['tag']);
  await p.configure({ initialData: 'keep-edits' }).api.migrate();
  t.deepEqual([await ledgerSchemas(p), await p.count('tag')], [['Our ledger'], 0]);
  t.deepEqual(await p.dump(), []);
});

on('postgresql', 'still finds a ledger that is older than ledgerSchema', async (t, p) => {
  await seeded(p, {});
  await p.configure({ initialData: 'keep-edits', ledgerSchema: 'seed' }).api.migrate();
  t.deepEqual([await ledgerSchemas(p), await p.count('tag')], [['public'], 0]);
});

on('postgresql', 'refuses to share one ledgerSchema between two search paths', async (t, p) => {
  await seeded(p, { ledgerSchema: 'seed' });
  await p.sql('create schema other');
  p.configure(p.settings, { searchPath: ['other'] });
  await t.throwsAsync(p.api.migrate(), { message: /Give each search path a ledgerSchema of its own/ });
});
