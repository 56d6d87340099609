import { migration, on, onEach, onSqlite, record } from '../../support/project.js';
import { creating } from '../../support/schemas.js';
import { dropTemplatesOf } from '../../support/throwaway-databases.js';
import { commit } from './repository.js';

const PLAN = 'create table plan (id SERIAL, slug varchar(20) not null unique, price integer)';
const plan = (slug, fields) => record('plan', undefined, { slug, ...fields });
const data = (...records) => ({ 'seeds/initial_data.json': records });
const release = (p, files) => commit(p.write({ 'migrations/1.js': creating(p, PLAN), ...files }));

async function differences(p) {
  const { faults, upgrade } = await p.api.check({ from: 'HEAD' });
  p.t.deepEqual(faults, []);
  return upgrade.differences;
}

onEach('prints the migrations, hooks and row changes of an upgrade, and leaves the database alone', async (t, p) => {
  release(p.configure({ prune: true }), data(plan('free', { price: 0 }), plan('old')));
  p.write({
    'migrations/2.js': migration('alter table plan add column title varchar(20)'),
    'sql/plan.sql': 'create view prices as select price from plan;',
    ...data(plan('pro', { title: 'Pro' }), plan('free', { price: 1 })),
  });
  const { stdout, stderr } = await p.seed('check', '--from', 'HEAD');
  t.regex(stdout, /^Upgrade from HEAD \(\w{7}\)\nMigrations\n {2}\+ apply main.2\nHooks\n {2}\+ run sql\/plan.sql/);
  t.regex(stdout, /\+ add main.plan \(slug "pro"\)[^~]*\+ title: "Pro"/);
  t.regex(stdout, /~ change main.plan \(slug "free"\).*\n +- price: 0\n +\+ price: 1/);
  t.regex(stdout, /- prune main.plan \(slug "old"\)\nThe result is the same as a fresh install/);
  t.regex(stderr, /Tried 1 fixture and the upgrade from HEAD, and found nothing wrong/);
  t.deepEqual(await p.tables({ own: true }), []);
});

onEach('fails for an upgrade that fails, though a fresh install works', async (t, p) => {
  release(p, data(plan('a', { price: 1 }), plan('b', { price: 1 })));
  p.write({
    'migrations/2.js': migration('create unique index one_price on plan (price)'),
    ...data(plan('a', { price: 1 })),
  });
  p.configure({ models: { plan: { naturalKey: ['slug'] } } });
  await p.seed('check');
  const { code, stderr } = await p.attempt('check', '--from', 'HEAD');
  t.is(code, 1);
  t.regex(stderr, /^The upgrade from HEAD failed: migrations\/2.js failed/m);
});

onSqlite('still tries every fixture, and hides secrets in its JSON', async (t, p) => {
  release(p, { 'migrations/2.js': migration('alter table plan add column api_token text') });
  p.write({ ...data(plan('a', { api_token: 'hunter2' })), 'seeds/demo.json': [plan('b', { prise: 1 })] });
  const { code, stdout } = await p.attempt('check', '--from', 'HEAD', '--json');
  const { faults, upgrade } = JSON.parse(stdout);
  t.is(code, 1);
  t.regex(faults.join(), /^seeds\/demo.json:2: .*no field "prise"/);
  t.like(upgrade.result.initialData.rows, [{ action: 'add', naturalKey: { slug: 'a' } }]);
  t.notRegex(stdout, /hunter2/);
});

onSqlite('says when the commit itself cannot be installed', async (t, p) => {
  release(p, { 'migrations/2.js': "import './gone.js';" }).write({ 'migrations/2.js': null });
  const { faults } = await p.api.check({ from: 'HEAD' });
  t.regex(faults.join(), /^HEAD itself could not be installed, so no upgrade was tried: migrations\/2.js could not be/);
});

onSqlite('notices an upgrade that does not settle', async (t, p) => {
  release(p, data(plan('free', { price: 0 })));
  p.configure({ models: { plan: { convert: { price: () => Date.now() % 1e9 } } } });
  const { stdout } = await p.seed('check', '--from', 'HEAD');
  t.regex(stdout, /does not settle.*\n {2}change main.plan \(slug "free"\): price\n/);
});

onEach('says where an edited migration and an edited hook leave another schema', async (t, p) => {
  release(p, { 'sql/plan.sql': 'create view prices as select price from plan;' }).write({
    'migrations/1.js': migration([
      p.dialect('create table plan (id SERIAL, slug varchar(30) not null unique, price integer, title text)'),
      'create index by_price on plan (price)',
      'create table extra (id integer)',
    ]),
    'sql/plan.sql': 'create view prices as select price, slug from plan;',
  });
  const found = (await differences(p)).sort();
  const expected = [
    /^The column plan.slug is ".*\(20\) not null" after the upgrade, but ".*\(30\) not null" in a fresh install/,
    /^The column plan.title is in a fresh install, but not in the upgraded database/,
    /^The index by_price.* is in a fresh install/,
    /^The table extra is in a fresh install/,
    /^The view prices is .* after the upgrade, but .*slug.* in a fresh install/,
  ];
  t.is(found.length, expected.length, found.join('\n'));
  for (const [i, pattern] of expected.entries()) t.regex(found[i], pattern);
});

onEach('says which rows and values differ from a fresh install, and does not fail for them', async (t, p) => {
  release(p.configure({ initialData: 'insert-only' }), data(plan('old'), plan('free', { price: 0 })));
  p.write(data(plan('free', { price: 1 })));
  t.deepEqual(await differences(p), [
    'main.plan (slug "old") is in the upgraded database, but not in a fresh install.',
    'main.plan (slug "free"): price is 0 after the upgrade, but 1 in a fresh install.',
  ]);
});

onEach('takes neither generated ids, nor times, nor random values for differences', async (t, p) => {
  const tables = [
    `create table perk (id SERIAL, plan_id integer, parent_id integer, text varchar(20), code varchar(40) unique,
       made timestamp default current_timestamp, epoch bigint,
       foreign key (plan_id) references plan (id), foreign key (parent_id) references perk (id))`,
  ];
  const defaults = { code: () => crypto.randomUUID(), epoch: () => Math.floor(Date.now() / 1000) };
  p.configure({ models: { perk: { defaults } } });
  const perks = [record('perk', 7, { plan: ['b'], text: 'x' }), record('perk', 8, { plan: ['b'], parent: 7 })];
  release(p, { 'migrations/2.js': creating(p, ...tables), ...data(plan('b'), ...perks) });
  p.write(data(plan('a'), plan('b'), ...perks));
  t.deepEqual(await differences(p), []);
});

onSqlite('names a reference that differs, in a row that has only an id', async (t, p) => {
  const perk = (slug) => record('perk', 1, { plan: [slug] });
  release(p.configure({ initialData: 'insert-only' }), {
    'migrations/2.js': creating(p, 'create table perk (id SERIAL, plan_id integer references plan (id))'),
    ...data(plan('a'), plan('b'), perk('a')),
  });
  p.write(data(plan('b'), plan('a'), perk('b')));
  t.deepEqual(await differences(p), [
    'main.perk (pk 1): plan is ["a"] after the upgrade, but ["b"] in a fresh install.',
  ]);
});

onSqlite("takes a trigger's time of update for no difference", async (t, p) => {
  release(p, {
    'migrations/2.js': migration([
      'alter table plan add column updated_at text',
      `create trigger touch after update of price on plan
       begin update plan set updated_at = current_timestamp where id = new.id; end`,
    ]),
    ...data(plan('a', { price: 1 })),
  });
  t.deepEqual(await differences(p.write(data(plan('a', { price: 2 })))), []);
});

on(['postgresql', 'mysql'], "needs no configured database, and never uses the commit's connection", async (t, p) => {
  const { config, name } = p.database;
  release(p, data(plan('a')));
  const absent = JSON.stringify(config).replaceAll(name, `${name}_absent`);
  p.write({ 'knexfile.js': `export default ${absent};` });
  t.regex((await p.seed('check', '--from', 'HEAD')).stdout, /1 unchanged/);
  t.deepEqual(await p.tables({ own: true }), []);
});

onSqlite('fails for a working tree that a deploy would skip as an old replica', async (t, p) => {
  release(p, { 'migrations/2.js': migration('select 1') }).write({ 'migrations/2.js': null });
  const { faults } = await p.api.check({ from: 'HEAD' });
  t.regex(faults.join(), /main would be skipped, since HEAD has a later migration/);
});

on('mysql', "keeps out of the configured database where knex's history names it", async (t, p) => {
  release(p.configure({}, { migrations: { schemaName: p.database.name } }), data(plan('a')));
  t.deepEqual(await differences(p), []);
  await p.api.sqlall(['main']);
  t.teardown(() => dropTemplatesOf(p));
  await p.seed('testserver', '--', process.execPath, '-e', '');
  t.deepEqual(await p.tables({ own: true }), []);
});

on('mysql', 'works for a user who has a password, and only throwaway databases', async (t, p) => {
  const url = await p.user('grant all on `seed\\_tmp%`.* to USER');
  const { stdout } = await release(p, data(plan('a'))).seed('check', '--from', 'HEAD', '--url', url);
  t.regex(stdout, /the same as a fresh install/);
});
