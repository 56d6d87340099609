import { migration, on, onEach, onSqlite } from '../support/project.js';
import { breakingAt } from '../support/relay.js';
import { twoApps } from '../support/schemas.js';

const SERVERS = ['postgresql', 'mysql'];

onEach('a misspelt app or target leaves the database without even a ledger', async (t, p) => {
  twoApps(p);
  for (const options of [{ app: 'shpo' }, { app: 'shop', target: '9' }, { app: 'shop', target: '9', fake: true }]) {
    await t.throwsAsync(p.api.migrate(options), { code: 'SEED_USAGE' });
  }
  await t.throwsAsync(p.api.flush(), { message: /is not at its last migration/ });
  t.deepEqual(await p.tables({ own: true }), []);
});

on('mysql', 'the mark of a half-applied migration stays until a command covers that migration', async (t, p) => {
  const dying = async (knex) => {
    await knex.raw('create table item (id int)');
    process.kill(process.pid, 'SIGKILL');
  };
  await p.write({ 'migrations/1.js': migration('select 1'), 'migrations/2.js': migration(dying) }).attempt('migrate');
  for (const args of [
    ['mian', '2', '--fake'],
    ['main', '3', '--fake'],
    ['mian', '--retry'],
    ['main', '1', '--fake'],
  ]) {
    await p.attempt('migrate', ...args);
    t.like(
      await t.throwsAsync(p.api.migrate()),
      { code: 'SEED_HALF_APPLIED', file: 'migrations/2.js' },
      args.join(' '),
    );
  }
  await p.seed('migrate', 'main', '2', '--fake');
  t.like(await p.api.migrate(), { upToDate: true, warnings: [] });
});

/** Each step inserts one row, and the connection breaks at the first commit after that. */
const STEPS = {
  migration: [{ 'migrations/1.js': migration('insert into item values (1)') }, ['migrate']],
  hook: [{ 'sql/item.sql': 'insert into item values (1);' }, ['migrate']],
  script: [
    { 'scripts/add.js': "export const run = (knex) => knex.raw('insert into item values (1)');" },
    ['runscript', 'add'],
  ],
};

for (const [step, [files, args]] of Object.entries(STEPS)) {
  on(SERVERS, `a ${step} whose commit got no answer is not called rolled back`, async (t, p) => {
    await p.write(files).sql('create table item (id integer)');
    let hasInserted = false;
    const isLastCommit = (text) => {
      hasInserted ||= text.includes('insert into item');
      return hasInserted && /commit;?\0?$/i.test(text);
    };
    const { code, stderr } = await p.attempt(...args, '--url', await breakingAt(p, { test: isLastCommit }));
    t.is(code, 1);
    t.regex(stderr, /That was during the commit/);
    t.notRegex(stderr, /rolled back|tries the file again/);

    await p.seed('migrate');
    t.is(await p.count('item'), 1);
  });
}

onEach('a migration that commits by itself and then fails is not called rolled back', async (t, p) => {
  const up = async (knex) => {
    await knex.raw('create table item (id integer)');
    await knex.raw('commit');
    throw new Error('too late');
  };
  const error = await t.throwsAsync(p.write({ 'migrations/1.js': migration(up) }).api.migrate());
  t.like(error, { code: 'SEED_HALF_APPLIED', file: 'migrations/1.js' });
  t.deepEqual(await p.tables(), ['item']);
});

onSqlite('a failure names its kind, its file and its line', async (t, p) => {
  p.write({ 'migrations/1.js': migration('not sql') });
  t.like(await t.throwsAsync(p.api.migrate()), { code: 'SEED_MIGRATION', file: 'migrations/1.js', line: undefined });
  p.write({ 'migrations/1.js': migration('create table item (id integer)'), 'sql/item.sql': '\nnot sql;' });
  t.like(await t.throwsAsync(p.api.migrate()), { code: 'SEED_HOOK', file: 'sql/item.sql', line: 2 });
});

on('mysql', 'a hook whose first definition is refused is not called half applied', async (t, p) => {
  await p.sql('create table item (id integer)');
  for (const sql of [
    'create view a as select * from nowhere;\ncreate view b as select 1;',
    'create trigger a before insert on item for each row set new.nothing = 1;',
    'create index a on item (nothing);',
    'create table item (id integer);',
  ]) {
    await t.throwsAsync(p.write({ 'sql/item.sql': sql }).api.migrate(), {
      code: 'SEED_HOOK',
      message: /^sql\/item.sql:1: .*\nNone of its statements was applied/,
    });
  }
});

on('mysql', 'a hook that may have changed something is still called half applied', async (t, p) => {
  await p.sql('create table item (id integer)');
  for (const sql of [
    'insert into item values (1);\ncreate view a as select * from nowhere;',
    'drop view nothing, nowhere;',
  ]) {
    await t.throwsAsync(p.write({ 'sql/item.sql': sql }).api.migrate(), { code: 'SEED_HALF_APPLIED' });
  }
});
