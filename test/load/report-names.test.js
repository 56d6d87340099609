import { on, onEach, onSqlite, record } from '../support/project.js';

const TABLES = [
  'create table org (id SERIAL, slug varchar(20) not null unique)',
  `create table plan (id SERIAL, org_id integer not null, code varchar(20) not null, unique (org_id, code),
     foreign key (org_id) references org (id))`,
  'create table tag (id SERIAL, slug varchar(20) not null unique)',
  `create table account (id SERIAL, name varchar(20) not null unique, note text, plan_id integer,
     foreign key (plan_id) references plan (id))`,
  `create table account_tags (account_id integer not null, tag_id integer not null, primary key (account_id, tag_id),
     foreign key (account_id) references account (id), foreign key (tag_id) references tag (id))`,
];

const org = record('org', undefined, { slug: 'acme' });
const plan = (code) => record('plan', undefined, { org: ['acme'], code });
const tag = (slug) => record('tag', undefined, { slug });
const account = (fields) => record('account', undefined, { name: 'ann', ...fields });
const data = (p, ...records) => p.write({ 'seeds/initial_data.json': records });
const planned = async (p) => (await p.seed('migrate', '--dry-run')).stdout;

async function installed(p, settings, ...records) {
  await p.configure(settings).sql(...TABLES);
  await data(p, ...records).api.migrate();
}

onEach('names a reference that moves from a pruned row to a new one, in the plan and in the log', async (t, p) => {
  await installed(p, { prune: true }, org, plan('free'), account({ plan: ['acme', 'free'] }));
  data(p, org, plan('pro'), account({ plan: ['acme', 'pro'] }));
  const text = await planned(p);
  t.regex(text, /\+ add main.plan \(org.slug "acme", code "pro"\).*\n +\+ org: \["acme"\]\n/);
  t.regex(text, /~ change main.account \(name "ann"\).*\n +- plan: \["acme", "free"\]\n +\+ plan: \["acme", "pro"\]\n/);
  t.regex(text, /- prune main.plan \(org.slug "acme", code "free"\)/);
  const { stderr } = await p.seed('migrate');
  t.regex(stderr, /account \(name "ann"\): changed plan from \["acme", "free"\] to \["acme", "pro"\]/);
  t.regex(stderr, /plan \(org.slug "acme", code "free"\): pruned/);
});

onEach('names a chain of rows that a dry run has yet to insert', async (t, p) => {
  await installed(p, {});
  data(p, org, plan('pro'), tag('a'), account({ plan: ['acme', 'pro'], tags: [['a']] }));
  const { rows } = (await p.api.migrate({ dryRun: true })).initialData;
  t.deepEqual(rows.find(({ model }) => model === 'main.account').fields.slice(1), [
    { field: 'plan', new: '(new row)', newTarget: { 'org.slug': 'acme', code: 'pro' } },
    { field: 'tags', new: [['a']], linked: [{ slug: 'a' }] },
  ]);
});

onEach('shows the links that a list gains and loses, and no others', async (t, p) => {
  const tags = ['a', 'b', 'c'].map(tag);
  await installed(p, { prune: true }, ...tags, account({ tags: [['a'], ['b']] }));
  data(p, tag('a'), tag('c'), tag('d'), account({ tags: [['a'], ['c'], ['d']] }));
  t.regex(await planned(p), /\(name "ann"\).*\n +- tags: \["b"\]\n +\+ tags: \["c"\], \["d"\]\n/);
  t.regex((await p.seed('migrate')).stderr, /changed tags by adding \["c"\], \["d"\] and removing \["b"\]/);
});

onEach('shows a row once, with its changed columns and lists, and keeps them apart in JSON', async (t, p) => {
  const tags = ['a', 'b'].map(tag);
  const accounts = (fields) => [account(fields), account({ ...fields, name: 'bob' })];
  await installed(p, {}, ...tags, ...accounts({ note: 'old', tags: [['a']] }));
  data(p, ...tags, ...accounts({ note: 'new', tags: [['b']] }));
  const lines = (await planned(p)).trimEnd().split('\n').slice(1);
  const withoutSources = lines.map((line) => line.replace(/ +seeds.*/, '').trim());
  const fields = ['- note: "old"', '+ note: "new"', '- tags: ["a"]', '+ tags: ["b"]'];
  t.deepEqual(withoutSources, [
    '~ change main.account (name "ann")',
    ...fields,
    '~ change main.account (name "bob")',
    ...fields,
  ]);
  t.is((await p.api.migrate({ dryRun: true })).initialData.rows.length, 4);
});

onEach('names rows and targets that records give only by their ids', async (t, p) => {
  await installed(p, {}, org, plan('free'), plan('pro'), tag('a'), account({ plan: ['acme', 'free'] }));
  p.write({
    'ids.json': [record('account', 1, { plan: 2 }), record('account_tags', undefined, { account: 1, tag: 1 })],
  });
  const { stdout } = await p.seed('loaddata', 'ids.json', '--dry-run');
  t.regex(stdout, /account \(name "ann"\).*\n +- plan: \["acme", "free"\]\n +\+ plan: \["acme", "pro"\]/);
  t.regex(stdout, /add main.account_tags \(account.name "ann", tag.slug "a"\)/);
});

onEach('a dry run and a real one name a renamed target alike', async (t, p) => {
  const plans = (first, second) => [first, second].map((code, i) => record('plan', i + 1, { org: ['acme'], code }));
  await installed(p, {}, org, ...plans('a', 'b'), account({ plan: 1 }));
  data(p, org, ...plans('c', 'd'), account({ plan: 2 }));
  const dry = (await p.api.migrate({ dryRun: true })).initialData.rows;
  t.like(dry.at(-1).fields[0], { old: 1, new: 2, oldTarget: { code: 'a' }, newTarget: { code: 'd' } });
  t.deepEqual((await p.api.migrate()).initialData.rows, dry);
});

onSqlite('hides a secret natural key wherever it names a row', async (t, p) => {
  await p.sql(
    'create table access (id SERIAL, token text not null unique, note text)',
    'create table robot (id SERIAL, access_id integer references access (id))',
  );
  const accesses = (note) => ['first-one', 'second-one'].map((token, i) => record('access', i + 1, { token, note }));
  await data(p, ...accesses('a'), record('robot', 1, { access: 1 })).api.migrate();
  data(p, ...accesses('b'), record('robot', 1, { access: 2 }));
  const text = await planned(p);
  t.regex(text, /access \(pk 2, token \*\*\*\)[^]*- access: \[\*\*\*\] \(1\)\n +\+ access: \[\*\*\*\] \(2\)/);
  t.notRegex(text + (await p.seed('migrate', '--dry-run', '--json')).stdout, /-one/);
});

on(['postgresql', 'mysql'], 'gives ids where the user may not read the natural key', async (t, p) => {
  await installed(p, {}, org, plan('free'), plan('pro'), account({ plan: ['acme', 'free'] }));
  const grants = ['select, insert, update on account', 'select on plan', 'select (id), insert (slug) on org'];
  const ledger = ['select on seed_meta', 'select on seed_tables'];
  const url = await p.user(...[...grants, ...ledger].map((grant) => `grant ${grant} to USER`));
  p.write({ 'ids.json': [record('account', 1, { plan: 2 })] });
  const { stdout } = await p.seed('loaddata', 'ids.json', '--dry-run', '--url', url);
  t.regex(stdout, /- plan: \[1, "free"\]\n +\+ plan: \[1, "pro"\]/);
});

onSqlite('does not say "up to date" above a conflict', async (t, p) => {
  await installed(p, { initialData: 'keep-edits' }, account({ note: 'a' }));
  await p.sql("update account set note = 'mine'");
  t.regex(await planned(p), /The database is up to date/);
  const text = await planned(data(p, account({ note: 'b' })));
  t.regex(text, /! conflict[^]*There is nothing to write, but 1 conflict to settle/);
  t.notRegex(text, /up to date/);
});

onEach("tells a new row from the one whose natural key it takes over, in a reference's change", async (t, p) => {
  await p.sql(`create table category (id SERIAL, slug varchar(20) not null unique, parent_id integer,
    foreign key (parent_id) references category (id))`);
  const rows = '{ slug: books }, { slug: novels, parent: [books] }';
  await p.write({ 'seeds/initial_data.yaml': `category: [${rows}]` }).api.migrate();
  p.write({ 'seeds/initial_data.yaml': `category: [{ slug: media, $was: books }, ${rows}]` });
  t.regex(await planned(p), /- parent: \["books"\] \(1\)\n +\+ parent: \["books"\] \(new row\)\n/);
});
