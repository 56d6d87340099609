import { on, onEach, onSqlite, record } from '../support/project.js';

const says = (word) => `export const seed = () => console.log('${word}');`;
const order = async (p) => (await p.seed('runscript', '--all')).stdout.trim().split('\n').join(' ');

onSqlite("runs every seed in knex's order", async (t, p) => {
  p.write({
    'b/1.js': says('b1'),
    'a/2.js': says('a2'),
    'a/10.ts': says('a10'),
    'a/sub/1.js': says('sub'),
    'a/management.js': '',
    'a/types.d.ts': '',
  });
  const withSeeds = (seeds) => p.configure({}, { seeds: { directory: ['b', 'a'], ...seeds } });
  t.is(await order(withSeeds({})), 'a10 a2 b1');
  t.is(await order(withSeeds({ sortDirsSeparately: true, recursive: true })), 'b1 a10 a2 sub');
  t.is(await order(withSeeds({ loadExtensions: ['.ts'] })), 'a10');
  t.is(await order(withSeeds({ specific: '2.js' })), 'a2');
  const seedSource = { getSeeds: () => ['x', 'y'], getSeed: (name) => ({ seed: () => console.log(name) }) };
  t.is(await order(p.configure({}, { seeds: { seedSource } })), 'x y');
});

onSqlite('runs none if one is no knex seed, or a named folder is missing', async (t, p) => {
  p.write({ 'seeds/1.js': says('ran'), 'seeds/2.js': 'export const helper = 1;' });
  t.like(await p.attempt('runscript', '--all'), { code: 1, stdout: '' });
  p.write({ 'seeds/2.js': "export const seed = (db) => db.insertInto('a').values({}).execute();" });
  t.regex((await p.attempt('runscript', '--all')).stderr, /seeds\/2.js: this is a seed for Kysely/);
  p.configure({}, { seeds: { directory: 'gone' } });
  t.regex((await p.attempt('runscript', '--all')).stderr, /seeds.directory names gone/);
  t.is((await p.attempt('runscript')).code, 2);
  t.is((await p.attempt('runscript', '1', '--all')).code, 2);
});

const OWN_CONNECTION = `import createKnex from 'knex';
  import config from '../knexfile.js';
  export async function seed(knex) {
    await knex.transaction((inner) => inner('note').update({ name: 'first' }));
    const own = createKnex({ ...config, useNullAsDefault: true });
    await own('note').update({ name: 'second' }).finally(() => own.destroy());
  }`;

onEach('stops a seed that waits for its own transaction, and runs it with --no-transaction', async (t, p) => {
  await p.sql('create table note (name varchar(20))', "insert into note values ('old')");
  const { code, stderr } = await p.write({ 'seeds/notes.js': OWN_CONNECTION }).attempt('runscript', '--all');
  t.is(code, 1);
  t.regex(stderr, /needs --no-transaction/);
  t.deepEqual(await p.column('note', 'name'), ['old']);
  await p.seed('runscript', '--all', '--no-transaction');
  t.deepEqual(await p.column('note', 'name'), ['second']);
});

on(['postgresql', 'mysql'], 'cancels nothing while a statement of the seed is running', async (t, p) => {
  await p.sql('create table note (name varchar(20))', "insert into note values ('old')");
  const pause = p.backend === 'mysql' ? 'select sleep(9)' : 'select pg_sleep(9)';
  p.write({
    'seeds/notes.js': `export async function seed(knex) {
      await knex('note').update({ name: 'first' });
      await knex.raw('${pause}');
    }`,
  });
  const seeding = p.api.runscript([], { all: true });
  await new Promise((resolve) => setTimeout(resolve, 2000));
  await Promise.all([seeding, p.sql("update note set name = 'second'")]);
  t.notRegex(p.said, /idle/);
});

onEach('goes on after a seed that closes its knex', async (t, p) => {
  await p.sql('create table note (id integer)');
  const closing = (id) =>
    `export async function seed(knex) { await knex('note').insert({ id: ${id} }); await knex.destroy(); }`;
  await p.write({ 'seeds/1.js': closing(1), 'seeds/2.js': closing(2) }).seed('runscript', '--all', '--no-transaction');
  t.deepEqual(await p.column('note', 'id'), [1, 2]);
});

onEach('reports no success when a seed ends the process', async (t, p) => {
  await p.sql('create table note (id integer)');
  p.write({
    'seeds/1.js': "export async function seed(knex) { await knex('note').insert({ id: 1 }); process.exit(0); }",
  });
  const { code, stderr } = await p.attempt('runscript', '--all');
  t.is(code, 1);
  t.regex(stderr, /has called process.exit.*not saved/);
  t.is(await p.count('note'), 0);
});

onEach('says that writes stay when a seed with no transaction fails', async (t, p) => {
  await p.sql('create table note (id integer)');
  p.write({
    'seeds/1.js': "export async function seed(knex) { await knex('note').insert({ id: 1 }); throw new Error('no'); }",
  });
  await t.throwsAsync(p.api.runscript([], { all: true, transaction: false }), {
    message: /failed: no\n.* written stays/,
  });
  t.is(await p.count('note'), 1);
});

onSqlite("doesn't take a seed's data for fixtures", async (t, p) => {
  p.configure(undefined).write({
    'migrations/1.js': "export const up = (knex) => knex.raw('create table tag (id integer primary key)');",
    'seeds/load.js': "export const seed = () => ['initial_data.json', './data/people.csv'];",
    'seeds/initial_data.json': [{ title: 'x' }],
    'seeds/data/people.csv': 'name\nx\n',
    'seeds/data/cars.yaml': '- { model: T, year: 1908 }',
    'seeds/demo.json': [record('tag', 1)],
  });
  t.deepEqual((await p.api.migrate()).warnings, []);
  t.like(await p.api.check(), { fixtures: ['seeds/demo.json'], faults: [] });
  t.deepEqual(
    (await p.api.status()).apps[0].fixtures.map(({ file }) => file),
    ['seeds/demo.json'],
  );
});

onSqlite('still reports a faulty fixture beside a seed, in a project with a seed key', async (t, p) => {
  p.write({ 'seeds/load.js': says('x'), 'seeds/demo.json': [{ modle: 'tag' }] });
  t.regex((await p.api.check()).faults.join(), /seeds\/demo.json:\d/);
});
