import fc from 'fast-check';
import YAML from 'yaml';
import { on, onEach, onSqlite, record } from '../support/project.js';
import { loads, shop, SHOP_ROWS, validatorOf } from './shop.js';

const item = (fields) => ({ 'shop.item': [{ id: 1, ...fields }] });

async function filledShop(project, models) {
  await shop(project, models);
  await project.load(JSON.stringify(SHOP_ROWS));
  return validatorOf(project);
}

/** Runs each fixture through the loader and the schema, which must both give the verdict. */
async function assertBoth(t, project, fits, verdict, fixtures) {
  for (const fixture of fixtures) {
    const verdicts = { loader: await loads(project, fixture), schema: fits(fixture) };
    t.deepEqual(verdicts, { loader: verdict, schema: verdict }, JSON.stringify(fixture));
  }
}

onEach('the schema accepts dumps of every shape', async (t, p) => {
  const fits = await filledShop(p);
  const natural = { naturalForeign: true, naturalPrimary: true };
  for (const options of [{}, natural, { plain: true }, { plain: true, ...natural }]) {
    await assertBoth(t, p, fits, true, [await p.dump([], options)]);
    const { text } = await p.api.dumpdata([], { ...options, format: 'yaml' });
    t.true(fits(YAML.parse(text)), text);
  }
});

onEach('the schema accepts the loose spellings that the loader accepts', async (t, p) => {
  await assertBoth(t, p, await filledShop(p), true, [
    SHOP_ROWS,
    [],
    record('shop.tag', 1),
    [{ requires: [] }, { model: 'tag', pk: '1', fields: null, _note: 'x', comment: 'y', requires: [] }],
    [record('shop.tag', null, { slug: 'new' }), record('shop.stock', ['north', 1]), record('stock', '["north", 1]')],
    { $schema: 'x', $comment: 'x', $anchors: [{}], $requires: [], requires: [], 'shop.tag': null },
    ...['ITEM', ' Shop . Item ', 'Shop Item', 'shop.shop_item'].map((label) => ({ [label]: [{ id: 1 }] })),
    { 'shop.stock': [{ pk: ['north', 1] }], 'shop.tag': [{ PK: 1, item: [1] }] },
    { 'shop.book': [{ pk: 1, title: 'of the parent', tags: [1] }] },
    item({ 'Stock Count': '4', unit_price: 3, isNew: 'Yes', MAKER_ID: '1' }),
    item({ makerId: ['acme'], tag: [1, ['new']], status: 2 }),
    item({ stock_count: true, views: '1 00:00:05', weight: ' 1e3 ', is_new: 0, title: 7, notes: false }),
    item({ stock_count: '7.0', is_new: '', tags: '', maker: null, size: null, details: [1, 'a'] }),
  ]);
});

onEach('the schema rejects the typos and wrong types that the loader rejects', async (t, p) => {
  await assertBoth(t, p, await filledShop(p), false, [
    { 'shop.itme': [{ id: 1 }] },
    { 'shpo.item': [{ id: 1 }] },
    { $require: [] },
    { 'shop.item': { id: 1 } },
    [record('shop.itme', 1)],
    [record('shop.item', 1, { titel: 'x' })],
    [record('Item', 1, { status: 'darft' })],
    [record('shop.item', 'one')],
    [record('shop.item', 1, { $json_null: [] })],
    [record('shop.stock', ['north'])],
    [{ model: 'shop.item', feilds: {} }],
    [{ pk: 1, fields: {} }],
    record('shop.tag', 1, { title: 'x' }),
    { 'shop.maker': [{ id: 1, role: 'ADMNI' }] },
    item({ titel: 'x' }),
    item({ requires: [] }),
    item({ status: 'darft' }),
    item({ STATUS: 'DRAFT' }),
    item({ size: 'xl' }),
    item({ title: null }),
    item({ title: ['x'] }),
    item({ stockCount: 'many' }),
    item({ stock_count: 1.5 }),
    item({ weight: {} }),
    item({ is_new: 'maybe' }),
    item({ seen: true }),
    item({ maker: 'acme' }),
    item({ maker: ['acme', 'ltd'] }),
    item({ tags: 1 }),
  ]);
});

onSqlite('the schema accepts whatever spelling of a label or a field the loader accepts', async (t, p) => {
  const fits = await filledShop(p);
  const edit = fc.constantFrom(
    ...Array(12).fill((character) => character),
    ...Array(6).fill((character) => character.toUpperCase()),
    (character) => (character === '_' ? '' : `${character}_`),
    (character) => character.replace('_', ' ').replace('.', '_'),
    (character) => character.replace('_', '-').replace('.', ' . '),
  );
  const respelt = (...names) =>
    fc
      .tuple(fc.constantFrom(...names), fc.array(edit, { minLength: 20, maxLength: 20 }))
      .map(([name, edits]) => Array.from(name, (character, i) => edits[i](character)).join(''));
  const label = respelt('shop.item', 'item', 'shop_item', 'shop.shop_item');
  const field = respelt('stock_count', 'unitPrice', 'is_new', 'maker', 'maker_id', 'pk', 'id');
  let accepted = 0;
  const property = fc.asyncProperty(label, field, fc.boolean(), async (model, name, isPlain) => {
    const fixture = isPlain ? { [model]: [{ id: 1, [name]: 1 }] } : [record(model, 1, { [name]: 1 })];
    if (!(await loads(p, fixture))) return true;
    accepted++;
    return fits(fixture);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
  t.true(accepted > 50, `Only ${accepted} fixtures loaded.`);
});

onSqlite("a bare list fits the root and its own model's definition", async (t, p) => {
  const fits = await filledShop(p);
  const rows = [{ requires: [] }, { depot: 'south', shelf: 1, model: 'A' }];
  t.true(await loads(p, rows, 'shop.stock.json'));
  t.true(fits(rows));
  t.true(fits(rows, 'shop.stock'));
  t.false(fits(rows, 'shop.tag'));
  t.true(fits([{ slug: 'x' }]));
  t.false(fits([{ slgu: 'x' }]));
});

onSqlite('the schema accepts the YAML numbers and booleans that an editor takes for text', async (t, p) => {
  const fits = await filledShop(p);
  const text = 'shop.item: [{ id: 1, stock_count: 1_000, views: 0b11, weight: 1_0.5, is_new: off, status: 2 }]';
  t.true(await loads(p, text, 'data.yaml'));
  t.true(fits(YAML.parse(text)));
});

onSqlite('the schema accepts instructions, and the arguments of !env and !file', async (t, p) => {
  const fits = await filledShop(p);
  for (const $was of ['old', ['old'], [['old'], ['older']], null]) {
    t.true(fits(item({ $was, $comment: 'x' })));
    t.true(fits([record('shop.tag', 1, { $was, $comment: 'x' })]));
  }
  t.true(fits(item({ status: 'ITEM_STATUS', stock_count: 'STOCK', is_new: 'IS_NEW', weight: 'data/weight.txt' })));
  t.true(fits(item({ status: 'status.txt' })));
  t.false(fits(item({ $wsa: 'old' })));
});

onSqlite('the schema follows the settings of a model', async (t, p) => {
  const settings = {
    columns: { heading: 'title' },
    convert: { weight: (value) => value.kilos },
    durations: ['stock_count'],
    manyToMany: { labels: 'shop_item_tags' },
  };
  const fits = await validatorOf(await shop(p, { 'shop.item': settings }));
  await assertBoth(t, p, fits, true, [item({ heading: 'x', weight: { kilos: 1 }, stock_count: 'PT1S', labels: [] })]);
});

onSqlite('the schema accepts records that were merged from a spreadsheet', async (t, p) => {
  const fits = await filledShop(p);
  p.write({ 'shop.item.csv': 'id;unitPrice;tags\n1;1,50;1\n' });
  const { text } = await p.api.mergeFixtures(['shop.item.csv'], { format: 'json' });
  await assertBoth(t, p, fits, true, [JSON.parse(text)]);
});

onSqlite('labels and fields that are spelt alike keep their own types', async (t, p) => {
  await p.sql(
    'create table post (id SERIAL, a_b integer, ab text, owner text, owner_id integer)',
    'create table blog_post (id SERIAL, title text)',
  );
  const fits = await validatorOf(p);
  await assertBoth(t, p, fits, true, [
    { 'blog.post': [{ title: 'x' }], 'any.post': [{ a_b: 1, AB: 'x', Owner: 'x', ownerId: 1 }] },
    [record(' blog.post', 1, { title: 'x' }), record('post', 1, { ab: 'x' })],
  ]);
  await assertBoth(t, p, fits, false, [{ 'blog.post': [{ ab: 'x' }] }, { post: [{ a_b: 'x' }] }]);
});

onSqlite("the schema accepts Prisma's lists from both sides", async (t, p) => {
  await p.sql(
    'create table "Post" (id SERIAL)',
    'create table "Tag" (id SERIAL)',
    'create table "_PostToTag" ("A" integer not null references "Post", "B" integer not null references "Tag")',
  );
  await assertBoth(t, p, await validatorOf(p), true, [{ Post: [{ id: 1, tags: [1] }], Tag: [{ id: 1, posts: [1] }] }]);
});

onEach('only a check that is one list of strings makes an enum', async (t, p) => {
  await p.sql(`create table thing (id SERIAL, a varchar(9) check (a in ('it''s', 'x,(y)', 'é')), b varchar(9) check (b in ('x')),
    c varchar(9) check (c in ('x') or c like 'y%'), d varchar(9) check (lower(d) in ('x')), e varchar(9) check (e not in ('x')))`);
  const fits = await validatorOf(p);
  await assertBoth(t, p, fits, true, [
    { thing: [{ a: "it's", b: 'x', c: 'yes', d: 'X', e: 'y' }, { a: 'x,(y)' }, { a: 'é' }] },
  ]);
  await assertBoth(t, p, fits, false, [{ thing: [{ a: 'its' }] }, { thing: [{ b: 'y' }] }]);
});

on('postgresql', "the schema knows PostgreSQL's own types, and tables that differ only in case", async (t, p) => {
  await p.sql(
    "create type mood as enum ('sad', 'glad')",
    'create table thing (id SERIAL, mood mood, moods mood[], grid integer[], span int4range, wait interval)',
    'create table "Thing" (id SERIAL, other text)',
  );
  const fits = await validatorOf(p);
  const row = { mood: 'sad', moods: ['glad', null], grid: [[1], [2]], span: { lower: 1, upper: 2 }, wait: 'P1M' };
  await assertBoth(t, p, fits, true, [{ 'main.thing': [row, { moods: '{sad}' }], 'main.Thing': [{ other: 'x' }] }]);
  await assertBoth(t, p, fits, true, [await p.dump()]);
  await assertBoth(t, p, fits, false, [{ 'main.thing': [{ mood: 'mad' }] }, { 'main.thing': [{ moods: ['mad'] }] }]);
});

on('mysql', "the schema knows a set's members", async (t, p) => {
  await p.sql("create table thing (id SERIAL, days set('mon', 'tue'))");
  const fits = await validatorOf(p);
  await assertBoth(t, p, fits, true, [{ thing: [{ days: 'tue,mon' }, { days: ['mon'] }, { days: '' }] }]);
  await assertBoth(t, p, fits, false, [{ thing: [{ days: 'mon,teu' }] }, { thing: [{ days: ['teu'] }] }]);
});

onSqlite('names stay text in the schema', async (t, p) => {
  await p.sql(`create table "a/b~c %(*" (id SERIAL, "__proto__" integer, "x.y[" text check ("x.y[" in ('a|b', '*/')))`);
  const fits = await validatorOf(p);
  const table = (row) => JSON.parse(`{ "A/b~c %(*": [${row}] }`);
  await assertBoth(t, p, fits, true, [table('{ "__proto__": 1, "X.y[": "a|b" }')]);
  await assertBoth(t, p, fits, false, ['{ "__proto__": "x" }', '{ "xzy[": "a|b" }', '{ "x.y[": "a" }'].map(table));
});
