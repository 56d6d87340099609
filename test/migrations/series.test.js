// Consecutive migrations share a connection. None may feel what the one before did with it.
import { migration, on, onEach, onSqlite } from '../support/project.js';

const NOTE = migration('create table note (id integer)');
const FAILING = migration(['insert into note values (3)', 'insert into nowhere values (1)']);
const applied = (p) => p.column('knex_migrations', 'name');

onEach('a failure takes back only its own migration', async (t, p) => {
  p.write({
    'migrations/1.js': NOTE,
    'migrations/2.js': migration('insert into note values (2)'),
    'migrations/3.js': FAILING,
  });
  await t.throwsAsync(p.api.migrate(), { message: /^migrations\/3.js failed: .*\nIt was rolled back/ });
  t.deepEqual(await p.column('note', 'id'), [2]);
  t.deepEqual(await applied(p), ['1.js', '2.js']);
});

onEach('the migration after one that commits by itself has a transaction again', async (t, p) => {
  p.write({
    'migrations/1.js': NOTE,
    'migrations/2.js': migration((knex) => knex('note').insert({ id: 2 }).then(knex.commit)),
    'migrations/3.js': FAILING,
  });
  await t.throwsAsync(p.api.migrate(), { message: /^migrations\/3.js failed: .*\nIt was rolled back/ });
  t.deepEqual(await p.column('note', 'id'), [2]);
  t.deepEqual(await applied(p), ['1.js', '2.js']);
});

onEach('a migration that fails after committing by itself is not recorded', async (t, p) => {
  const commitAndFail = async (knex) => {
    await knex('note').insert({ id: 2 });
    await knex.commit();
    await new Promise((resolve) => setTimeout(resolve, 50));
    throw new Error('too late');
  };
  p.write({ 'migrations/1.js': NOTE, 'migrations/2.js': migration(commitAndFail) });
  await t.throwsAsync(p.api.migrate(), { code: 'SEED_HALF_APPLIED', message: /^migrations\/2.js failed: too late/ });
  t.deepEqual(await applied(p), ['1.js']);
});

onEach('a migration that rolls back by itself fails with its own reason', async (t, p) => {
  const giveUp = async (knex) => {
    await knex('note').insert({ id: 2 });
    await knex.rollback(new Error('not today'));
  };
  p.write({ 'migrations/1.js': NOTE, 'migrations/2.js': migration(giveUp) });
  await t.throwsAsync(p.api.migrate(), { message: 'migrations/2.js failed: not today\nIt was rolled back.' });
  t.is(await p.count('note'), 0);
  t.deepEqual(await applied(p), ['1.js']);
});

onEach('migrations with and without transactions take turns on a pool of one', async (t, p) => {
  const note = (knex) => knex('note').insert({ id: knex.isTransaction ? 1 : 0 });
  p.configure({}, { pool: { min: 1, max: 1 } }).write({
    'migrations/1.js': migration((knex) =>
      knex.schema.createTable('note', (table) => {
        table.increments('place');
        table.integer('id');
      }),
    ),
    'migrations/2.js': migration(note, undefined, { transaction: false }),
    'migrations/3.js': migration(note),
    'migrations/4.js': migration(note, undefined, { transaction: false }),
  });
  await p.seed('migrate');
  t.deepEqual(await p.rows('note', 'place', 'id'), [
    [1, 0],
    [2, 1],
    [3, 0],
  ]);
});

onEach("a migration's late query is refused, and does not join the next migration", async (t, p) => {
  const keepKnex = (knex) => {
    globalThis.earlier = { knex };
  };
  const useEarlierKnex = () => globalThis.earlier.knex('note').insert({ id: 2 });
  p.write({
    'migrations/1.js': NOTE,
    'migrations/2.js': migration(keepKnex),
    'migrations/3.js': migration(useEarlierKnex),
  });
  t.regex((await p.attempt('migrate')).stderr, /Transaction query already complete/);
  t.is(await p.count('note'), 0);
});

onEach("a migration's executionPromise resolves though the next migration fails", async (t, p) => {
  const reportCommit = (knex) => {
    void knex.executionPromise.then(() => console.log('committed'));
  };
  p.write({ 'migrations/1.js': NOTE, 'migrations/2.js': migration(reportCommit), 'migrations/3.js': FAILING });
  t.like(await p.attempt('migrate'), { code: 1, stdout: 'committed\n' });
});

on('postgresql', 'a commit that the server turns into a rollback stops the run', async (t, p) => {
  // The stray statement is sent just ahead of the COMMIT, after the migration's record.
  const failBeforeCommit = (knex) => {
    const { commit } = knex;
    knex.commit = async () => {
      await knex.raw('select 1 / 0').catch(() => undefined);
      return commit();
    };
  };
  p.write({
    'migrations/1.js': NOTE,
    'migrations/2.js': migration(failBeforeCommit),
    'migrations/3.js': migration([]),
  });
  await t.throwsAsync(p.api.migrate(), { message: /^migrations\/2.js failed: one of its statements failed after/ });
  t.deepEqual(await applied(p), ['1.js']);
});

onSqlite('a migration whose conflict clause has rolled it back is not recorded', async (t, p) => {
  const swallowConflict = async (knex) => {
    await knex.raw('insert into once values (1)');
    await knex.raw('insert or rollback into once values (1)').catch(() => undefined);
  };
  p.write({
    'migrations/1.js': migration('create table once (id integer primary key)'),
    'migrations/2.js': migration(swallowConflict),
  });
  await t.throwsAsync(p.api.migrate(), { code: 'SEED_HALF_APPLIED', message: /ended its transaction/ });
  t.deepEqual(await applied(p), ['1.js']);
});

onSqlite('a rebuild keeps child rows after a migration that has turned foreign keys on', async (t, p) => {
  p.write({
    'migrations/1.js': migration([
      'create table parent (id integer primary key)',
      'create table child (parent_id integer references parent (id) on delete cascade)',
      'insert into parent values (1)',
      'insert into child values (1)',
    ]),
    'migrations/2.js': migration(['commit', 'pragma foreign_keys = on', 'begin']),
    'migrations/3.js': migration([
      'create table copy (id integer primary key)',
      'insert into copy select * from parent',
      'drop table parent',
      'alter table copy rename to parent',
    ]),
  });
  await p.api.migrate();
  t.is(await p.count('child'), 1);
});

on('mysql', "the migration after one that commits by itself has the connection's own settings", async (t, p) => {
  const noteSettings = 'insert into note (settings) select concat(@@time_zone, @@sql_mode)';
  p.write({
    'migrations/1.js': migration(['create table note (id serial, settings text)', noteSettings]),
    'migrations/2.js': migration((knex) => knex.commit()),
    'migrations/3.js': migration(noteSettings),
  });
  await p.api.migrate();
  const [first, last] = await p.column('note', 'settings');
  t.is(last, first);
});

on('mysql', 'a migration that turns autocommit on does not do so for the next', async (t, p) => {
  p.write({
    'migrations/1.js': migration('set autocommit = 1'),
    'migrations/2.js': migration(['create table note (id integer)', 'insert into note values (2)', 'not sql']),
  });
  await t.throwsAsync(p.api.migrate(), { code: 'SEED_HALF_APPLIED' });
  t.is(await p.count('note'), 0);
});

on(
  'postgresql',
  'only the last of consecutive migrations waits for the disk, and all that follows it',
  async (t, p) => {
    // A deferred trigger runs at the commit, and so sees the setting that the commit has.
    await p.sql(
      'create table note (id serial, level text)',
      `create function note_level() returns trigger language plpgsql as $$
     begin update note set level = current_setting('synchronous_commit') where id = new.id; return null; end $$`,
      'create constraint trigger at_commit after insert on note initially deferred for each row execute function note_level()',
    );
    const addNote = 'insert into note default values';
    p.write({ 'migrations/1.js': migration(addNote), 'migrations/2.js': migration(addNote), 'sql/note.sql': addNote });
    await p.api.migrate();
    const [first, last, hook] = (await p.rows('note', 'id', 'level')).map(([, level]) => level);
    t.deepEqual({ first, last, hook }, { first: 'off', last: 'on', hook: 'on' });
  },
);

on('postgresql', 'a later run waits for the disk too, though its reading of the ledger does not', async (t, p) => {
  p.configure({}, { pool: { min: 1, max: 1 } }).write({
    'migrations/1.js': migration('create table note (level text)'),
  });
  await p.api.migrate();
  p.write({ 'migrations/2.js': migration("insert into note values (current_setting('synchronous_commit'))") });
  await p.api.migrate();
  t.deepEqual(await p.rows('note', 'level'), [['on']]);
});
