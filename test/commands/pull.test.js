import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { migration, on, onEach, onSqlite } from '../support/project.js';
import { assertSettled, INITIAL, linksOf, ship, shop } from '../support/shop.js';

const KEEP = { initialData: 'keep-edits' };
const YAML = `# What we sell.
feature:
  - { slug: exports }
  - { slug: sso } # Large customers only.

plan:
  - slug: starter
    title: 'Starter' # Shown on the pricing page.
    price: 9
    features: [[exports]]
  - { slug: pro, title: "Pro", price: 29.50, features: [[exports], [sso]] }

perk:
  - { plan: [pro], slug: phone, title: Phone support }
`;

const reasons = ({ skipped }) => skipped.map(({ field, reason }) => `${field ?? 'row'}: ${reason}`);

/** The database has nothing to do with the pulled files, and a fresh install has its rows. */
async function assertAgrees(t, p, labels = ['plan', 'feature', 'perk']) {
  await p.seed('migrate', '--check', '--strict');
  t.deepEqual((await p.api.migrate()).initialData.rows, []);
  t.like(await p.api.pull(), { rows: [], files: [] });
  const fresh = await p.twin();
  await fresh.api.migrate();
  const contents = async (project) =>
    (await project.dump(labels, { naturalPrimary: true, naturalForeign: true }))
      .map(({ model, fields }) => JSON.stringify([model, { ...fields, features: fields.features?.sort() }]))
      .sort();
  t.deepEqual(await contents(fresh), await contents(p));
}

onEach('leaves the files alone where nobody has edited anything', async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  const { mtimeMs } = fs.statSync(p.path(INITIAL));
  t.is((await p.seed('pull', 'plan', 'feature', 'perk')).stderr, 'There is nothing to pull.\n');
  t.is(fs.statSync(p.path(INITIAL)).mtimeMs, mtimeMs);
});

for (const initialData of ['overwrite', 'keep-edits', 'insert-only']) {
  onEach(`writes each edit over its own value under ${initialData}, and only reads the database`, async (t, p) => {
    await ship(shop(p, { initialData }), YAML);
    await p.sql(
      "update plan set title = 'Lite', price = 12 where slug = 'starter'",
      'delete from plan_features where plan_id = 2 and feature_id = 1',
      'insert into plan_features values (1, 2)',
    );
    const before = await p.snapshot({ own: true });
    await p.seed('pull');
    t.deepEqual(await p.snapshot({ own: true }), before);
    const expected = YAML.replace("'Starter'", "'Lite'")
      .replace('price: 9', 'price: 12')
      .replace('[[exports], [sso]] }', '[[sso]] }')
      .replace('[[exports]]', '[[exports], [sso]]');
    t.is(p.read(INITIAL), expected);
    await assertAgrees(t, p);
  });
}

onEach('the next migrate records that the two agree, so a later change lands', async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  await p.sql("update plan set title = 'Lite' where slug = 'starter'");
  await p.api.pull();
  await p.api.migrate();
  await ship(p, YAML.replace('Starter', 'Later'));
  t.deepEqual(await p.column('plan', 'title'), ['Later', 'Pro']);
});

onSqlite('--dry-run prints the diff, and writes nothing', async (t, p) => {
  await ship(shop(p), 'account:\n  - { name: ann, password: hunter22, plan: null }\nplan: [{ slug: a }]\n');
  await p.sql('update account set plan_id = 1');
  const before = p.read(INITIAL);
  t.deepEqual((await p.seed('pull', '--dry-run')).stdout.split('\n'), [
    `--- a/${INITIAL}`,
    `+++ b/${INITIAL}`,
    '@@ -1,3 +1,3 @@',
    ' account:',
    '-  - { name: ann, password: ***, plan: null }',
    '+  - { name: ann, password: ***, plan: [a] }',
    ' plan: [{ slug: a }]',
    '',
  ]);
  t.is(p.read(INITIAL), before);
});

onEach("edits JSON, Django's records and spreadsheets", async (t, p) => {
  const files = {
    'seeds/initial_data/a.json':
      '[\n  // Ours.\n  { "model": "feature", "pk": 5, "fields": { "slug": "exports" } }\n]\n',
    'seeds/initial_data/email.json': '[{"slug": "hi", "body": "Hi"}, {"slug": "bye", "body": "Bye"}]',
    'seeds/initial_data/plan.csv': 'slug;title;price;features\r\nstarter;"Starter";9,50;5\r\npro;Pro;29,00;\r\n',
  };
  await shop(p, KEEP).write(files).api.migrate();
  await p.sql(
    "update feature set slug = 'export'",
    "delete from email where slug = 'bye'",
    "update plan set price = 1234.5, title = 'A; b' where slug = 'pro'",
    "insert into plan_features select id, 5 from plan where slug = 'pro'",
    "insert into plan (slug, price) values ('team', 99)",
  );
  await p.seed('pull', 'main', 'plan');
  t.deepEqual(
    Object.keys(files).map((name) => p.read(name)),
    [
      '[\n  // Ours.\n  { "model": "feature", "pk": 5, "fields": { "slug": "export" } }\n]\n',
      '[{"slug": "hi", "body": "Hi"}]',
      'slug;title;price;features\r\nstarter;"Starter";9,50;5\r\npro;"A; b";1234,50;5\r\nteam;;99,00;\r\n',
    ],
  );
  await assertAgrees(t, p, ['plan', 'email']);
});

onEach('removes the record of a deleted row, with the records and links that went with it', async (t, p) => {
  await ship(shop(p, KEEP), `${YAML}account: [{ name: ann, plan: [pro] }]\n`);
  await p.sql(
    'delete from perk',
    'delete from plan_features where plan_id = 2 or feature_id = 1',
    'update account set plan_id = null',
  );
  await p.sql("delete from plan where slug = 'pro'", "delete from feature where slug = 'exports'");
  await p.api.migrate();
  t.deepEqual((await p.api.pull()).skipped, []);
  const kept = YAML.split('\n').filter((line) => !/slug: (exports|pro|phone)/.test(line));
  t.is(
    p.read(INITIAL),
    `${kept.join('\n').replace('[[exports]]', '[]').replace('perk:', 'perk: []')}account: [{ name: ann, plan: null }]\n`,
  );
  await assertAgrees(t, p);
});

onSqlite('keeps the record of a deleted row while one that is not pulled refers to it', async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  await p.sql('delete from perk', 'delete from plan_features where plan_id = 2', 'delete from plan where id = 2');
  t.deepEqual(reasons(await p.api.pull(['plan'])), [
    `row: it was deleted here, but the record at ${INITIAL}:14 still refers to it`,
  ]);
  t.is(p.read(INITIAL), YAML);
});

onEach('brings in the new rows of the named models, by natural key and without generated values', async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  await p.sql(
    "insert into feature (id, slug) values (70, 'audit')",
    "insert into plan (id, slug, price, seats) values (80, 'team', 99.9, 5)",
    'insert into plan_features values (80, 70), (1, 70)',
    "insert into account (name, plan_id) values ('ann', 80)",
  );
  const lacking =
    'it refers to main.feature (slug "audit"), which no fixture has. Name main.feature to pull its new rows too';
  t.deepEqual(reasons(await p.api.pull(['plan'])), [`row: ${lacking}`, `features: ${lacking}`]);
  t.is(p.read(INITIAL), YAML);

  await p.seed('pull', 'account', 'plan', 'feature');
  const text = p.read(INITIAL);
  t.true(text.includes('only.\n  - { slug: audit }\n'), text);
  t.true(text.includes('\n  - { slug: team, price: 99.90, seats: 5, features: [[audit]] }\n'), text);
  t.true(text.endsWith('main.account:\n  - { name: ann, plan: [team] }\n'), text);
  await assertAgrees(t, p);
});

onSqlite('does not bring back a row that the fixtures have dropped, or one that a migration made', async (t, p) => {
  await ship(shop(p, KEEP), 'feature: [{ slug: a }, { slug: b }]');
  p.write({ 'migrations/0002.js': migration("insert into feature (slug) values ('c')") });
  await ship(p, 'feature: [{ slug: a }]');
  t.deepEqual((await p.api.pull(['feature'])).rows, []);
});

onSqlite('starts a file where initial data has none that it can write', async (t, p) => {
  await shop(p).write({ 'seeds/initial_data.fixture.js': 'export default [];' }).api.migrate();
  await p.sql(
    "insert into feature (slug) values ('a')",
    'create table log (id SERIAL, text text)',
    "insert into log (text) values ('a')",
  );
  t.regex(reasons(await p.api.pull(['feature', 'log']))[0], /only a generated id/);
  t.is(p.read('seeds/initial_data/main.feature.yaml'), 'main.feature:\n  - { slug: a }\n');
  await assertAgrees(t, p);
});

onEach('an edited natural key gets a $was, so that other databases rename the row too', async (t, p) => {
  await ship(shop(p, { prune: true }), YAML);
  const other = await p.twin();
  await other.api.migrate();
  await p.sql(
    "update plan set slug = 'business' where slug = 'pro'",
    "update feature set slug = 'saml' where slug = 'sso'",
  );
  await p.seed('pull');
  t.true(
    p.read(INITIAL).includes('[[exports], [saml]], $was: pro }\n\nperk:\n  - { plan: [business],'),
    p.read(INITIAL),
  );
  await assertAgrees(t, p);

  await p.sql("update plan set slug = 'firm' where slug = 'business'");
  await p.api.pull();
  t.regex(p.read(INITIAL), /\$was: \[business, pro\]/);
  await ship(other, p.read(INITIAL));
  t.deepEqual(await other.rows('plan', 'id', 'slug'), [
    [1, 'starter'],
    [2, 'firm'],
  ]);
});

onEach('a !file value goes to its file', async (t, p) => {
  const yaml = 'email:\n  - { slug: hi, body: !file mail/hi.html }\n';
  await ship(shop(p, KEEP).write({ 'seeds/mail/hi.html': '<p>Hi</p>\n' }), yaml);
  await p.knex('email').update({ body: '<p>Hé</p>\r\n' });
  await p.seed('pull');
  t.is(p.read('seeds/mail/hi.html'), '<p>Hé</p>\r\n');
  t.is(p.read(INITIAL), yaml);
  await assertAgrees(t, p, ['email']);
});

onSqlite('a file that two rows include is left alone unless both were edited alike', async (t, p) => {
  await ship(
    shop(p, KEEP).write({ 'seeds/a.txt': 'a' }),
    'email: [{ slug: a, body: !file a.txt }, { slug: b, body: !file a.txt }]',
  );
  await p.sql("update email set body = 'b' where id = 1");
  t.regex(reasons(await p.api.pull())[0], /has seeds\/a.txt too/);
  await p.sql("update email set body = 'b'");
  await p.api.pull();
  t.is(p.read('seeds/a.txt'), 'b');
});

onEach('never writes secrets, masked fields, variables or code, and lists each', async (t, p) => {
  const files = {
    [INITIAL]:
      'plan: [{ slug: a, stripe_id: !env STRIPE }]\naccount: [{ name: ann, password: x }]\nemail: [{ slug: a, body: x }]\n',
    'seeds/initial_data/feature.fixture.js': "export default [{ slug: 'a' }];",
    'seeds/initial_data/perk.json.gz': gzipSync('[{"plan": ["a"], "slug": "a", "title": "x"}]'),
  };
  shop(p, { ...KEEP, models: { email: { mask: { body: 'hash' } } } }).write(files);
  t.is((await p.start(['migrate'], { env: { STRIPE: 'live_1' } }).done).code, 0);
  t.like(await p.api.pull(), { skipped: [] });
  await p.sql(
    "update plan set stripe_id = 'live_2'",
    "insert into plan (slug, stripe_id) values ('b', 'live_3')",
    "update account set password = 'live_4'",
    "update email set body = 'live_5'",
    "update perk set title = 'y'",
    'delete from feature',
  );
  const { stdout, stderr } = await p.seed('pull', 'main', 'plan', '--force', '--json');
  t.deepEqual(reasons(JSON.parse(stdout)), [
    'stripe_id: it comes from a variable',
    'password: it looks like a secret',
    'body: it is masked',
    'title: seeds/initial_data/perk.json.gz is not plain YAML, JSON or CSV',
    'row: seeds/initial_data/feature.fixture.js is code',
    'stripe_id: it comes from a variable',
  ]);
  t.is(stderr.match(/was not pulled/g).length, 6);
  t.notRegex(stdout + stderr, /live_/);
  t.is(p.read(INITIAL), files[INITIAL].replace('STRIPE }', 'STRIPE }, { slug: b }'));
});

onEach('overwrites a conflict only with --force, and never a change that is yet to land', async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  await p.sql(
    "update plan set title = 'Theirs' where slug = 'starter'",
    'delete from perk',
    'insert into plan_features values (1, 2)',
  );
  const changed = YAML.replace('Starter', 'Ours')
    .replace('29.50', '39')
    .replace('Phone support', 'Calls')
    .replace('[[exports]]', '[]');
  p.write({ [INITIAL]: changed });
  t.regex((await p.seed('pull')).stderr, /--force writes the database's value into the file/);
  const { skipped } = await p.api.pull();
  t.deepEqual(
    skipped.map(({ field, conflict }) => [field, conflict]),
    [
      ['title', true],
      ['features', true],
      [undefined, true],
    ],
  );
  t.is(p.read(INITIAL), changed);
  await p.seed('pull', '--force');
  const forced = YAML.replace('Starter', 'Theirs').replace('29.50', '39').replace('[[exports]]', '[[exports], [sso]]');
  t.is(p.read(INITIAL), forced.replace(/\n.*phone.*/, ' []'));
});

onEach("a person's row under a record's key is a conflict, which --force takes whole", async (t, p) => {
  await ship(shop(p, KEEP), 'feature: [{ slug: a }]');
  await p.sql(
    "insert into plan (id, slug, title) values (1, 'pro', 'Theirs')",
    'insert into plan_features values (1, 1)',
  );
  p.write({ [INITIAL]: 'feature: [{ slug: a }]\nplan: [{ slug: pro, title: Ours, features: [] }]' });
  t.deepEqual(reasons(await p.api.pull()), ['title: initial_data did not install this row']);
  await p.api.pull([], { force: true });
  await assertAgrees(t, p);
});

onEach('a merged list takes the links of both sides', async (t, p) => {
  const yaml = (items) =>
    `feature: [{ slug: a }, { slug: b }, { slug: c }, { slug: d }]\nplan: [{ slug: pro, features: ${items} }]`;
  await ship(shop(p, { models: { plan: { fieldPolicies: { features: 'merge' } } } }), yaml('[[a], [b]]'));
  await p.sql('insert into plan_features values (1, 3)', 'delete from plan_features where feature_id = 2');
  await p.write({ [INITIAL]: yaml('[[b], [d]]') }).api.pull();
  t.is(p.read(INITIAL), yaml('[[d], [c]]'));
  await p.api.migrate();
  t.deepEqual(await linksOf(p, 'pro'), ['c', 'd']);
  await assertSettled(t, p);
});

onEach('takes what a migration has written for no edit', async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  await p.write({ 'migrations/0002.js': migration("update plan set title = 'Step', seats = 3") }).api.migrate();
  t.like(await p.api.pull(['plan']), { rows: [], skipped: [] });
});

onSqlite('adds a field that other records give, and one that none gives only for a named model', async (t, p) => {
  await ship(shop(p, KEEP), 'plan:\n  - { slug: a, title: A }\n  - { slug: b }\n');
  await p.sql("update plan set title = 'B', seats = 2 where slug = 'b'");
  t.deepEqual(reasons(await p.api.pull()), ['seats: no record gives this field. Name main.plan to add it']);
  await p.api.pull(['plan']);
  t.is(p.read(INITIAL), 'plan:\n  - { slug: a, title: A }\n  - { slug: b, title: B, seats: 2 }\n');
});

onEach('--query chooses the rows', async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  await p.sql("update plan set title = 'X'", "insert into plan (slug, seats) values ('a', 2), ('b', 1)");
  const { stdout } = await p.seed('pull', 'plan', '--query', '{"slug__in": ["pro", "a"]}', '--json');
  t.deepEqual(
    JSON.parse(stdout).rows.map(({ action, key }) => `${action} ${key.slug}`),
    ['change pro', 'add a'],
  );
  t.is((await p.attempt('pull', '--query', '{}')).code, 2);
});

onSqlite("writes to the file that gives the field, and lets no common row refer to an environment's", async (t, p) => {
  shop(p, { ...KEEP, environments: { staging: { fixtures: ['demo'] } } }).write({
    [INITIAL]: 'plan: [{ slug: a, title: A, seats: 1 }]\naccount: [{ name: ann, plan: [a] }]',
    'seeds/demo.yaml': 'plan: [{ slug: a, title: Demo }, { slug: trial }]',
  });
  await p.seed('migrate', '--env', 'staging');
  await p.sql("update plan set title = 'B', seats = 2 where slug = 'a'", 'update account set plan_id = 2');
  t.regex(reasons(await p.api.pull())[0], /which only the environment "staging" has/);
  t.is(p.read(INITIAL), 'plan: [{ slug: a, title: A, seats: 2 }]\naccount: [{ name: ann, plan: [a] }]');
  t.is(p.read('seeds/demo.yaml'), 'plan: [{ slug: a, title: B }, { slug: trial }]');
});

onEach('keeps every kind of value exact, in each format', async (t, p) => {
  const stamp = p.backend === 'mysql' ? 'datetime(3)' : 'timestamp';
  await p.sql(`create table item (id integer primary key, body text, big bigint, ratio double precision, flag boolean,
    day date, moment ${stamp}, doc json, bytes ${p.backend === 'postgresql' ? 'bytea' : 'blob'})`);
  const names = ['body', 'big', 'ratio', 'flag', 'day', 'moment', 'doc', 'bytes'];
  const blank = Object.fromEntries(names.map((name) => [name, null]));
  p.configure(KEEP).write({
    'seeds/initial_data/a.yaml': `item:\n  - id: 1\n${names.map((name) => `    ${name}:\n`).join('')}`,
    'seeds/initial_data/b.json': JSON.stringify({ item: [{ id: 2, ...blank }] }),
    'seeds/initial_data/item.csv': `id,${names.join()}\n3,,,,,,,,\n`,
  });
  await p.api.migrate();
  const sets = [
    {
      body: ' no: "#\'\n',
      big: '9007199254740993',
      ratio: 1e-7,
      flag: true,
      day: '2020-02-03',
      moment: '2020-02-03T04:05:06.789Z',
      doc: { a: ['no', 1.5] },
      bytes: 'AP8=',
    },
    { ...blank, body: '007', flag: false, doc: 'text' },
    { ...blank, body: '', $json_null: ['doc'] },
    blank,
  ];
  for (const values of sets) {
    await p.load(
      [1, 2, 3].map((id) => ({ id, ...values })),
      { name: 'item.json' },
    );
    t.deepEqual((await p.api.pull()).skipped, []);
    t.deepEqual((await p.api.migrate()).initialData.rows, []);
  }
});

onSqlite('writes no file if one of them cannot take its value', async (t, p) => {
  const latin = Buffer.from('[{"slug": "a", "body": "é"}]', 'latin1');
  await ship(shop(p, KEEP).write({ 'seeds/initial_data/email.json': latin }), YAML);
  await p.sql("update plan set title = 'X'", "update email set body = '日本'");
  const { code, stderr } = await p.attempt('pull');
  t.is(code, 1);
  t.regex(stderr, /email.json.*\nNo file was written/);
  t.is(p.read(INITIAL), YAML);
});

onSqlite('refuses while a migration is pending', async (t, p) => {
  await t.throwsAsync(
    shop(p)
      .write({ [INITIAL]: YAML })
      .api.pull(),
    { message: /not at its last migration/ },
  );
});

on(['postgresql', 'mysql'], 'needs only the right to read', async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  await p.sql("update plan set title = 'X' where slug = 'pro'");
  const everything = p.backend === 'postgresql' ? 'all tables in schema public' : '*';
  await p.seed('pull', '--url', await p.user(`grant select on ${everything} to USER`));
  t.is(p.read(INITIAL), YAML.replace('"Pro"', '"X"'));
});

onSqlite('leaves a new row out of a spreadsheet that would clear its secret', async (t, p) => {
  await shop(p).write({ 'seeds/initial_data/account.csv': 'name,password\nann,x\n' }).api.migrate();
  await p.sql("insert into account (name, password) values ('bob', 'live')");
  t.deepEqual(reasons(await p.api.pull(['account'])), ['row: it needs its password, and it looks like a secret']);
});

onSqlite("keeps a variable in $was as its tag, and a new record's own key as its pk", async (t, p) => {
  await p.sql('create table country (code text primary key, name text)');
  shop(p).write({
    '.env': 'OLD=hidden',
    'seeds/initial_data/a.yaml': '- { model: country, pk: FR, fields: { name: France } }\n',
  });
  await ship(p, 'plan: [{ slug: a, $was: !env OLD }]');
  await p.sql("update plan set slug = 'b'", "insert into country values ('DE', 'Germany')");
  await p.seed('pull', 'plan', 'country');
  t.is(p.read(INITIAL), 'plan: [{ slug: b, $was: [a, !env OLD] }]');
  t.true(p.read('seeds/initial_data/a.yaml').endsWith('- { model: country, pk: DE, fields: { name: Germany } }\n'));
});

onSqlite("minds other environments' fixtures: they follow a rename, and keep a row that they need", async (t, p) => {
  const demo = 'plan: [{ slug: a, title: Demo }, { slug: c, seats: 2 }]\naccount: [{ name: demo, plan: [b] }]';
  shop(p, { ...KEEP, environments: { staging: { fixtures: ['demo'] }, production: {} } });
  await p
    .write({ [INITIAL]: 'plan: [{ slug: a }, { slug: b }, { slug: c }]', 'seeds/demo.yaml': demo })
    .seed('migrate', '--env', 'production');
  await p.sql("update plan set slug = 'z' where slug = 'a'", "delete from plan where slug <> 'z'");
  const { skipped } = await p.api.pull();
  t.deepEqual(
    skipped.map(({ key, reason }) => [key.slug, /seeds\/demo.yaml:\d/.exec(reason)[0]]),
    [
      ['c', 'seeds/demo.yaml:1'],
      ['b', 'seeds/demo.yaml:2'],
    ],
  );
  t.is(p.read('seeds/demo.yaml'), demo.replace('slug: a', 'slug: z'));
  t.deepEqual((await p.api.check()).faults, []);
});

onSqlite("a new row stays with the environment's own rows of its model", async (t, p) => {
  shop(p, { environments: { staging: { fixtures: ['demo'] } } });
  await p
    .write({ [INITIAL]: 'account: [{ name: admin }]', 'seeds/demo.yaml': 'account: [{ name: demo }]' })
    .seed('migrate', '--env', 'staging');
  await p.sql("insert into account (name) values ('tester')");
  await p.api.pull(['account']);
  t.is(p.read('seeds/demo.yaml'), 'account: [{ name: demo }, { name: tester }]');
});

onSqlite('writes no secret that has been copied, has lost its tag, or is inside a document', async (t, p) => {
  await p.sql('create table app (id integer primary key, hook text, stripe text, old text, settings json)');
  p.configure(KEEP).write({ '.env': 'STRIPE=live_12345', [INITIAL]: 'app: [{ id: 1, old: !env STRIPE }]' });
  await p.seed('migrate');
  const yaml = 'app: [{ id: 1, hook: a, stripe: !env STRIPE, settings: { api_key: test, n: 1 } }]';
  await p.write({ [INITIAL]: yaml }).seed('migrate');
  await p.sql(
    `update app set hook = 'https://x/live_12345', old = 'live_2', settings = '{"api_key": "live_3", "n": 1}'`,
  );
  t.deepEqual(reasons(JSON.parse((await p.seed('pull', 'app', '--json')).stdout)), [
    "hook: it holds a variable's value",
    'old: it came from a variable',
    'settings: a part of it looks like a secret',
  ]);
  await p.sql(`update app set settings = '{"api_key": "test", "n": 2}'`);
  await p.seed('pull');
  t.is(p.read(INITIAL), yaml.replace('n: 1', 'n: 2'));
});

onSqlite("lists what a link's other columns hold", async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  await p.sql('alter table plan_features add column quota integer', 'insert into plan_features values (1, 2, 7)');
  const report = await p.api.pull();
  t.deepEqual(
    report.rows.map(({ fields }) => fields),
    [['features']],
  );
  t.regex(reasons(report).join(), /^features: a link has values in other columns of main.plan_features/);
});

onSqlite('warns that the fixtures are ahead, as they are if an edit is undone after its pull', async (t, p) => {
  await ship(shop(p, KEEP), YAML);
  await p.sql("update perk set title = 'X'");
  t.deepEqual((await p.api.pull()).warnings, []);
  await p.sql("update perk set title = 'Phone support'");
  t.regex((await p.api.pull()).warnings[0], /changes to 1 row that this database has yet to get/);
});

onSqlite('edits YAML whose lines end in carriage returns', async (t, p) => {
  await ship(shop(p, KEEP), YAML.replaceAll('\n', '\r'));
  await p.sql("update plan set title = 'Lite' where slug = 'starter'");
  await p.api.pull();
  t.is(p.read(INITIAL), YAML.replace('Starter', 'Lite').replaceAll('\n', '\r'));
});
