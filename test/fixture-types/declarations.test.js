import path from 'node:path';
import { onSqlite, ROOT, start } from '../support/project.js';
import { shop } from './shop.js';

const TSC = path.join(ROOT, 'node_modules/typescript/bin/tsc');
// Unlike `assertCompiles`, this checks the declaration file itself, and gives it no types of Node's.
const OPTIONS = { strict: true, exactOptionalPropertyTypes: true, noEmit: true, module: 'nodenext', types: [] };

async function assertTypeChecks(t, project) {
  project.write({ 'tsconfig.json': JSON.stringify({ compilerOptions: { ...OPTIONS, lib: ['es2022'] } }) });
  t.like(await start(process.execPath, [TSC], { cwd: project.dir }).done, { stdout: '', code: 0 });
}

const IMPORT = "import type { Fixture, FixtureContext, FixtureData, Row, Rows } from '../../fixtures.js';";

const GOOD = {
  map: `{
    $requires: [],
    'shop.maker': [{ id: 1n, name: 'acme', role: 'ADMIN' }],
    'shop.tag': Promise.resolve([{ pk: 1, slug: 'new' }]),
    'shop.item': [{ id: 1, status: 'on sale', seen: new Date(0), photo: new Uint8Array(1), unitPrice: (1).toFixed(2),
      details: { a: 1 }, maker: ['acme'], tags: [1, ['new']], notes: undefined, size: null }],
  } satisfies Fixture`,
  records: `[{ model: 'shop.stock', pk: ['north', 1], fields: { model: 'T' } }, { model: 'shop.tag', pk: 1 }] satisfies Fixture`,
  function: `(async ({ env }) => ({ 'shop.item': [{ title: env ?? 'none', status: 'draft', maker_id: 1 }] })) satisfies Fixture`,
  generator: `(async function* () {
    yield { 'shop.item': [{ status: 'draft' }] };
    yield [{ model: 'shop.item', fields: { status: 'draft' } }];
  }) satisfies Fixture`,
  annotated: `(_: FixtureContext): FixtureData => ({
    'shop.tag': (function* (): Generator<Row<'shop.tag'>> { yield { slug: 'made' }; })(),
  })`,
  'shop.tag': `[{ slug: 'bare' } satisfies Rows['shop.tag']] satisfies Fixture<'shop.tag'>`,
};

const INSTRUCTIONS = `{ 'shop.tag': [{ $was: 'a', $comment: 'x' }, { $was: [['a'], ['b']] }, { $was: null }] } satisfies Fixture`;

const BAD = [
  "({ 'shop.itme': [] }) satisfies Fixture",
  "({ 'shop.item': [{ id: 1, titel: 'x' }] }) satisfies Fixture",
  "({ 'shop.item': [{ id: 1, slug: 'x' }] }) satisfies Fixture",
  "({ 'shop.item': [{ status: 'darft' }] }) satisfies Fixture",
  "({ 'shop.item': [{ title: null }] }) satisfies Fixture",
  "({ 'shop.item': [{ stock_count: 'many' }] }) satisfies Fixture",
  "({ 'shop.item': [{ maker: ['acme', 'ltd'] }] }) satisfies Fixture",
  "({ 'shop.item': 'rows' }) satisfies Fixture",
  "[{ model: 'shop.itme', pk: 1, fields: {} }] satisfies Fixture",
  "[{ model: 'shop.item', pk: 1, fields: { id: 1, titel: 'x' } }] satisfies Fixture",
  "[{ model: 'shop.item', pk: 1, fields: { id: 1, slug: 'x' } }] satisfies Fixture",
  "[{ model: 'shop.item', pk: 1, fields: { status: 'darft' } }] satisfies Fixture",
  "[{ id: 1, slgu: 'x' }] satisfies Fixture",
  "[{ id: 1, title: 'x' }] satisfies Fixture<'shop.tag'>",
  "(() => ({ 'shop.item': [{ status: 'darft' }] })) satisfies Fixture",
  "(() => [{ model: 'shop.item', pk: 1, fields: { status: 'darft' } }]) satisfies Fixture",
  "(): FixtureData => ({ 'shop.item': [{ id: 1, titel: 'x' }] })",
  "async (): Promise<FixtureData> => ({ 'shop.item': [{ id: 1, titel: 'x' }] })",
  "(function* (): Generator<Row<'shop.item'>> { yield { id: 1, titel: 'x' }; })",
];

onSqlite('fixtures of every shape compile and load, and typos do not compile', async (t, p) => {
  await (await shop(p)).api.types();
  for (const [name, code] of Object.entries({ ...GOOD, instructions: INSTRUCTIONS })) {
    p.write({ [`seeds/shop/${name}.fixture.ts`]: `${IMPORT}\nexport default ${code};` });
  }
  const mistakes = BAD.map((code) => `// @ts-expect-error\n${code};`);
  p.write({ 'seeds/shop/bad.ts': [IMPORT, ...mistakes].join('\n') });
  await assertTypeChecks(t, p);
  await p.seed('loaddata', ...Object.keys(GOOD));
  t.deepEqual(await p.column('shop_tag', 'slug'), ['bare', 'made', 'new']);
});

onSqlite('names stay text in the declarations', async (t, p) => {
  await p.sql(`create table "it's */ odd" ("__proto__" integer, "constructor" text,
    "a ""b""\n" text check ("a ""b""\n" in ('\`\${x}\\', '''; //')))`);
  await p.api.types();
  p.write({
    'seeds/main/odd.ts': `${IMPORT}
      ({ "main.it's */ odd": [{ ['__proto__']: 1, 'a "b"\\n': "'; //" }, { constructor: 'x' }] }) satisfies Fixture;
      // @ts-expect-error
      ({ "main.it's */ odd": [{ 'a "b"\\n': 'x' }] }) satisfies Fixture;`,
  });
  await assertTypeChecks(t, p);
});
