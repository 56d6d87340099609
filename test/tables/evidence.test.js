// Whatever becomes of a table, its once-hook doesn't run twice and a deleted row doesn't come back.
import { migration, on, onEach, onSqlite, record } from '../support/project.js';

const SETTINGS = { initialData: 'keep-edits' };
const TAG = 'create table tag (id SERIAL, name varchar(20))';

const filesOf = (table) => ({
  [`sql/${table}.sql`]: `insert into ${table} (name) values ('hook');`,
  'seeds/initial_data.json': [record(table, 10, { name: 'kept' }), record(table, 11, { name: 'deleted' })],
});
const AS_WORD = { 'sql/tag.sql': null, ...filesOf('word') };

/** A table whose hook has run, and one of whose rows a person has deleted. */
async function livedIn(p) {
  p.configure(SETTINGS).write({ 'migrations/1.js': migration(p.dialect(TAG), 'drop table tag'), ...filesOf('tag') });
  await p.api.migrate();
  await p.sql('delete from tag where id = 11');
  return p;
}

const names = async (p, table) => (await p.rows(table, 'id', 'name')).map(([, name]) => name);
const second = (up, config) => ({ 'migrations/2.js': migration(up, undefined, config) });

const HARMLESS = [
  [
    ['postgresql'],
    ['create schema backup', 'drop table if exists backup.tag', 'create table backup.tag as select * from tag'],
  ],
  [['sqlite3'], ['drop table if exists temp.tag', 'create table temp.tag (id int)', 'drop table temp.tag']],
  [['sqlite3', 'postgresql', 'mysql'], ['-- DROP TABLE tag;\nCREATE TABLE IF NOT EXISTS tag (id int)']],
  [
    ['sqlite3', 'postgresql', 'mysql'],
    ['create temporary table tag (id int)', 'drop table tag', 'create table if not exists tag (id int)'],
  ],
  [
    ['sqlite3', 'postgresql'],
    ['savepoint a', 'drop table tag', 'create table tag (id int)', 'rollback to a'],
  ],
];

for (const [backends, statements] of HARMLESS) {
  on(backends, `keeps a table's records through ${statements.join('; ').replace('\n', ' ')}`, async (t, p) => {
    await (await livedIn(p)).write(second(statements)).seed('migrate');
    t.deepEqual(await names(p, 'tag'), ['hook', 'kept']);
  });
}

on(['sqlite3', 'mysql'], 'a drop that failed and was caught is no drop', async (t, p) => {
  const up = async (knex) => {
    await knex.raw('drop table tag nonsense').catch(() => {});
    await knex.raw('create table if not exists tag (id int)');
  };
  await (await livedIn(p)).write(second(up)).seed('migrate');
  t.deepEqual(await names(p, 'tag'), ['hook', 'kept']);
});

const RENAMES = [
  ['postgresql', ["set local lock_timeout = '5s'; alter table tag rename to word"]],
  ['postgresql', ["do $$ begin execute format('alter table %I rename to %I', 'tag', 'word'); end $$"]],
  ['mysql', ["prepare renaming from 'rename table tag to word'", 'execute renaming']],
  ['sqlite3', ['ALTER /* not a copy */ TABLE main.[TAG] RENAME TO word']],
];

for (const [backend, statements] of RENAMES) {
  on(backend, `follows ${statements[0]}`, async (t, p) => {
    await (await livedIn(p)).write({ ...second(statements), ...AS_WORD }).seed('migrate');
    t.deepEqual(await names(p, 'word'), ['hook', 'kept']);
  });
}

onSqlite('follows a rename that a migration gives straight to the driver', async (t, p) => {
  const up = async (knex) => {
    await knex.raw('create table other (id int)');
    (await knex.client.acquireConnection()).exec('alter table tag rename to word');
  };
  await (await livedIn(p)).write({ ...second(up), ...AS_WORD }).seed('migrate');
  t.deepEqual(await names(p, 'word'), ['hook', 'kept']);
});

onEach('two tables that swap names take their records along', async (t, p) => {
  await (
    await livedIn(p)
  )
    .write({
      ...second(p.dialect('create table word (id SERIAL, name varchar(20))')),
      'sql/word.sql': "insert into word (name) values ('other');",
    })
    .api.migrate();
  const swap = [
    'alter table tag rename to spare',
    'alter table word rename to tag',
    'alter table spare rename to word',
  ];
  p.write({
    'migrations/3.js': migration(swap),
    ...filesOf('word'),
    'sql/tag.sql': "insert into tag (name) values ('other');",
  });
  await p.seed('migrate');
  t.deepEqual({ tag: await names(p, 'tag'), word: await names(p, 'word') }, { tag: ['other'], word: ['hook', 'kept'] });
});

onEach(
  "follows a person's rename by the recorded rows, and every command sees it before migrate does",
  async (t, p) => {
    await (await livedIn(p)).write(AS_WORD).sql('alter table tag rename to word');
    const before = await p.snapshot({ own: true });
    await p.seed('migrate', '--check');
    t.like((await p.api.status()).apps[0].hooks, [{ file: 'sql/word.sql', state: 'edited' }]);
    t.deepEqual(await p.snapshot({ own: true }), before);

    t.like(await p.api.migrate(), { upToDate: true, createdModels: [] });
    t.deepEqual(await names(p, 'word'), ['hook', 'kept']);
  },
);

/** The only row that could have shown the rename has been edited. */
async function renamedUnseen(p) {
  await (await livedIn(p)).sql('alter table tag rename to word', "update word set name = 'edited' where id = 10");
  return p.write(AS_WORD);
}

onEach('with no evidence, it writes nothing and asks for renamedFrom', async (t, p) => {
  const pending = `// knex.schema.renameTable('tag', 'word')\n${migration('create table other (id int)')}`;
  (await renamedUnseen(p)).write({ 'migrations/2.js': pending });
  const before = await p.snapshot({ own: true });
  const question =
    /The table tag is gone.*seed.models\["main.word"\].renamedFrom to "tag" if it was renamed, or to null/;
  for (const options of [{}, { dryRun: true }, { fake: true }]) {
    await t.throwsAsync(p.api.migrate(options), { code: 'SEED_AMBIGUOUS_TABLE', message: question });
  }
  t.regex((await p.api.status()).warnings.join(), question);
  t.deepEqual(await p.snapshot({ own: true }), before);

  await p.configure({ ...SETTINGS, models: { 'main.word': { renamedFrom: 'tag' } } }).seed('migrate');
  t.deepEqual(await names(p, 'word'), ['hook', 'edited']);
  t.true((await p.api.migrate()).upToDate);
});

/** `word` is a table that the ledger knows, with no hook or initial data so far. */
async function besideKnownTable(p) {
  await (await livedIn(p)).write(second(p.dialect(TAG.replace('tag', 'word')))).api.migrate();
  return p.write(AS_WORD);
}

onEach("asks where a known table now holds a missing table's recorded rows", async (t, p) => {
  await (await besideKnownTable(p)).sql('drop table word', 'alter table tag rename to word');
  const before = await p.snapshot({ own: true });
  await t.throwsAsync(p.api.migrate(), { code: 'SEED_AMBIGUOUS_TABLE' });
  t.deepEqual(await p.snapshot({ own: true }), before);

  await p.configure({ ...SETTINGS, models: { word: { renamedFrom: 'tag' } } }).seed('migrate');
  t.deepEqual(await names(p, 'word'), ['hook', 'kept']);
  t.true((await p.api.migrate()).upToDate);
});

onEach("does not ask about a known table that lacks a missing table's rows", async (t, p) => {
  await (await besideKnownTable(p)).sql('drop table tag');
  await p.seed('migrate');
  t.deepEqual(await names(p, 'word'), ['hook', 'kept', 'deleted']);
});

onEach('renamedFrom null installs the table as a new one', async (t, p) => {
  await (await livedIn(p)).write(AS_WORD).sql('drop table tag', TAG.replace('tag', 'word'));
  await t.throwsAsync(p.api.migrate(), { code: 'SEED_AMBIGUOUS_TABLE' });
  await p.configure({ ...SETTINGS, models: { word: { renamedFrom: null } } }).seed('migrate');
  t.deepEqual(await names(p, 'word'), ['hook', 'kept', 'deleted']);
});

onEach('does not ask about a new table that has nothing in common with the one that has gone', async (t, p) => {
  await (await livedIn(p)).sql('drop table tag', 'create table plan (id SERIAL, price integer)');
  p.write({ 'sql/tag.sql': null, 'seeds/initial_data.json': [record('plan', 10, { price: 5 })] });
  await p.seed('migrate');
  t.deepEqual(await p.rows('plan'), [[10, 5]]);
});

onEach("keeps a missing table's records until a later release gives the new name a hook", async (t, p) => {
  (await renamedUnseen(p)).write({ 'sql/word.sql': null, 'seeds/initial_data.json': null });
  await p.api.migrate();
  const settled = await p.snapshot({ own: true });
  await p.api.migrate();
  t.deepEqual(await p.snapshot({ own: true }), settled);
  await t.throwsAsync(p.write(filesOf('word')).api.migrate(), { code: 'SEED_AMBIGUOUS_TABLE' });
});

onEach('a column that one migration drops and adds again gets its initial data again', async (t, p) => {
  await (
    await livedIn(p)
  )
    .write(second(['alter table tag drop column name', 'alter table tag add name varchar(20)']))
    .api.migrate();
  t.deepEqual(await names(p, 'tag'), [null, 'kept']);
});

onEach("prune leaves alone the rows of a person's backup of a dropped table", async (t, p) => {
  await (await livedIn(p)).sql('alter table tag rename to backup');
  p.configure({ ...SETTINGS, prune: true }).write({ 'sql/tag.sql': null, 'seeds/initial_data.json': [] });
  await p.seed('migrate');
  t.deepEqual(await names(p, 'backup'), ['hook', 'kept']);
});

onEach(
  'keeps the records of a table that is older than the migrations when knex rolls back its rename',
  async (t, p) => {
    await p.configure(SETTINGS).write(filesOf('tag')).sql(TAG);
    await p.api.migrate();
    await p.sql('delete from tag where id = 11');
    p.write({
      'migrations/1.js': migration('alter table tag rename to word', 'alter table word rename to tag'),
      ...AS_WORD,
    });
    await p.api.migrate();
    await p.node(['node_modules/knex/bin/cli.js', 'migrate:rollback']);
    await p.seed('migrate');
    t.deepEqual(await names(p, 'word'), ['hook', 'kept']);
  },
);

onSqlite("a rollback does not run the down part of a missing table's hook", async (t, p) => {
  const hook = "insert into tag (name) values ('hook');\n-- seed:down\ndelete from tag;";
  await p
    .write({ 'migrations/1.js': migration(p.dialect(TAG), 'drop table if exists tag'), 'sql/tag.sql': hook })
    .api.migrate();
  await p.write({ 'sql/tag.sql': null }).sql('drop table tag', 'create table other (id integer)');
  t.deepEqual((await p.api.migrate({ app: 'main', target: 'zero' })).hooks, []);
});

on(
  'postgresql',
  'status works for a role that cannot read the recorded rows, though a table has gone',
  async (t, p) => {
    await (await livedIn(p)).sql('drop table tag');
    const url = await p.user('grant select on seed_meta, seed_tables, seed_hooks, knex_migrations to USER');
    t.regex((await p.seed('status', '--url', url)).stdout, /sql\/tag.sql/);
  },
);
