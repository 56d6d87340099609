import { onEach, onSqlite } from '../support/project.js';
import { assertSettled, shop } from '../support/shop.js';

const MODULE = 'seeds/initial_data.fixture.ts';

onEach('loads the rows that a TypeScript function gives, and tells it the environment', async (t, p) => {
  shop(p, { environments: { staging: {} } }).write({
    'names.ts': "export const names: string[] = ['a', 'b'];",
    [MODULE]: `import { names } from '../names';
      export default async ({ env }: { env?: string }) => ({
        plan: names.map((slug, i) => ({ slug, title: env, seats: BigInt(i), price: undefined })),
        account: [{ name: 'ann', plan: ['b'], created_at: new Date('2020-01-02T03:04:05Z') }],
      });`,
  });
  await p.seed('migrate', '--env', 'staging');
  t.deepEqual(await p.rows('plan', 'slug', 'title', 'seats'), [
    ['a', 'staging', 0],
    ['b', 'staging', 1],
  ]);
  t.like((await p.dump(['account']))[0].fields, { plan: 2, created_at: '2020-01-02T03:04:05Z' });
  await assertSettled(t, p);
});

const EXPORTS = {
  'x.fixture.js': "export default [{ model: 'feature', fields: { slug: 'a' } }];",
  'x.fixture.cjs': "module.exports = { feature: [{ slug: 'a' }] };",
  'y.fixture.cjs':
    "Object.defineProperty(exports, '__esModule', { value: true }); exports.default = { feature: [{ slug: 'a' }] };",
  'feature.fixture.mjs': "export default async function* () { yield { slug: 'a' }; }",
  'feature.fixture.ts': "export default function* () { yield [{ slug: 'a' }]; }",
  'y.fixture.ts': "export default function* () { yield { feature: [{ slug: 'a' }] }; }",
  'z.fixture.ts': "function* rows() { yield { slug: 'a' }; }\nexport default () => ({ feature: rows() });",
  'w.fixture.js':
    "const faker = { seed() {} };\nexport const seed = 1;\nexport default () => { faker.seed(seed); return { feature: [{ slug: 'a' }] }; };",
};

onSqlite('takes either shape, as a value, from a function or from a generator', async (t, p) => {
  await shop(p).api.migrate();
  for (const [name, text] of Object.entries(EXPORTS)) {
    const { rows } = await p.load(text, { name, dryRun: true });
    t.deepEqual(
      rows.map(({ key }) => key),
      [{ slug: 'a' }],
      name,
    );
    p.write({ [name]: null });
  }
});

onSqlite('loads more rows from a generator than its heap could hold', async (t, p) => {
  await shop(p).api.migrate();
  p.write({
    'seeds/email.fixture.js': `export default function* () {
      for (let id = 1; id <= 30000; id++) yield { id, slug: 's' + id, body: Buffer.alloc(5000, 97 + (id % 26)).toString() };
    }`,
  });
  const { code, stderr } = await p.start(['loaddata', 'email'], { env: { NODE_OPTIONS: '--max-old-space-size=96' } })
    .done;
  t.is(code, 0, stderr);
  t.is(await p.count('email'), 30000);
});

onSqlite('never takes a knex seed for a fixture, nor a fixture for a seed', async (t, p) => {
  const insert = (slug) => `(knex) => knex('feature').insert({ slug: '${slug}' })`;
  shop(p).write({
    'seeds/initial_data.js': `export const seed = ${insert('a')};`,
    'seeds/initial_data.fixture.cjs': `exports.seed = ${insert('b')};`,
    'seeds/initial_data.yaml': 'feature: [{ slug: c }]',
    'seeds/demo.fixture.js': "export default { feature: [{ slug: 'd' }] };",
  });
  t.deepEqual((await p.api.migrate()).warnings, []);
  t.deepEqual(await p.column('feature', 'slug'), ['c']);
  await p.seed('runscript', '--all');
  t.deepEqual(await p.column('feature', 'slug'), ['a', 'b', 'c']);
  t.deepEqual((await p.api.check()).fixtures, ['seeds/initial_data.yaml', 'seeds/demo.fixture.js']);
});

onSqlite('prefers a source to what it was compiled to', async (t, p) => {
  const giving = (slug) => `export default { feature: [{ slug: '${slug}' }] };`;
  await shop(p)
    .write({ [MODULE]: giving('new'), 'seeds/initial_data.fixture.js': giving('old') })
    .api.migrate();
  t.deepEqual(await p.column('feature', 'slug'), ['new']);
});

const FAULTS = {
  'a.fixture.js': ["export default { feature: [{ slug: 'a' }, { slgu: 'b' }] };", /^a.fixture.js \(row 2\): .*"slgu"/],
  'b.fixture.js': ["export default () => {\n  throw new Error('No.');\n};", /^b.fixture.js:2: it failed: No./],
  'c.fixture.js': ['export const rows = [];', /^c.fixture.js: it has no default export/],
  'd.fixture.js': ['export default () => {};', /^d.fixture.js: it must give a map/],
  'e.fixture.js': [
    'export default { feature: (function* () {})() };',
    /^e.fixture.js: a generator can be read only once/,
  ],
  'f.fixture.js': ['export default { feature: [{ slug: () => 1 }] };', /^f.fixture.js \(row 1\): .*not a single value/],
  'g.fixture.ts': ['export const rows: string[] = [];', /^g.fixture.ts: it has no default export/],
};

onSqlite('names the module, and the row or the line, of a fault', async (t, p) => {
  await shop(p).api.migrate();
  for (const [name, [text, message]] of Object.entries(FAULTS)) {
    await t.throwsAsync(p.load(text, { name }), { message });
  }
});

onSqlite('sees a change in what a large module imports', async (t, p) => {
  shop(p).write({
    'body.ts': "export default 'old';",
    [MODULE]: `import body from '../body';
      export default { email: Array.from({ length: 1200 }, (_, i) => ({ slug: 's' + i, body })) };`,
  });
  await p.seed('migrate');
  await p.write({ 'body.ts': "export default 'new';" }).seed('migrate');
  t.deepEqual(await p.sql('select distinct body from email'), [['new']]);
});
