import test from 'ava';
import { loadFormat } from '../../src/formats/registry.ts';
import { onEach, onSqlite, record } from '../support/project.js';
import { BLOG_ROWS, filledBlog } from '../support/schemas.js';
import { linksOf, shop } from '../support/shop.js';
import { readRecords } from './fixture-folder.js';

const SHAPES = {
  'a map in YAML': {
    'initial_data.yaml':
      'plan:\n  - { slug: pro, price: 9, features: [[exports]] }\nfeature:\n  - slug: exports\nemail:\n',
  },
  'a map in JSON': {
    'initial_data.json':
      '{"$schema": "x", "plan": [{"slug": "pro", "price": 9, "features": [["exports"]]}], "feature": [{"slug": "exports"}]}',
  },
  'bare lists': {
    'initial_data/plan.json': '[{"slug": "pro", "price": 9, "features": [["exports"]], "$comment": "Best"}]',
    'initial_data/main.feature.yaml': '- slug: exports',
  },
  'JSON Lines': {
    'initial_data/plan.jsonl': '{"slug": "pro", "features": [["exports"]]}\n',
    'initial_data/feature.jsonl': '{"slug": "exports"}\n',
  },
};

for (const [shape, files] of Object.entries(SHAPES)) {
  onEach(`loads plain rows from ${shape}`, async (t, p) => {
    for (const [name, text] of Object.entries(files)) shop(p).write({ [`seeds/${name}`]: text });
    await p.seed('migrate');
    t.deepEqual(await linksOf(p, 'pro'), ['exports']);
    await p.seed('migrate', '--check');
  });
}

const FORM = 'create table form (id SERIAL, model varchar(20), pk varchar(20), fields varchar(20))';

onEach('fills columns called model, pk and fields, in either shape', async (t, p) => {
  await p.sql(FORM, 'create table model (id SERIAL, name varchar(20))');
  await p.load('form:\n  - { id: 1, model: form, pk: a, fields: b }\nmodel:\n  - { name: m }', { name: 'map.yaml' });
  await p.load('[{"id": 2, "model": "form", "pk": "c", "fields": "d"}, {"id": 3, "model": "x"}]', {
    name: 'form.json',
  });
  await p.load('- { model: Corolla, pk: e }', { name: 'form.yaml' });
  t.deepEqual(await p.rows('form', 'id', 'model', 'pk', 'fields'), [
    [1, 'form', 'a', 'b'],
    [2, 'form', 'c', 'd'],
    [3, 'x', null, null],
    [4, 'Corolla', 'e', null],
  ]);
  t.deepEqual(await p.column('model', 'name'), ['m']);
});

onSqlite('migrate reads the table of a bare list whose rows are shaped as records', async (t, p) => {
  await p.sql('create table form (id SERIAL, model varchar(20), fields json)', 'create table other (id SERIAL)');
  p.configure({ models: { form: { naturalKey: ['model'] } } });
  await p.write({ 'seeds/initial_data/form.yaml': '- { model: contact, fields: { a: 1 } }' }).api.migrate();
  t.deepEqual(await p.rows('form', 'model', 'fields'), [['contact', '{"a":1}']]);
});

onSqlite("takes Django's records for records, in a file named for a table with such columns", async (t, p) => {
  await p.sql(FORM, 'create table tag (id SERIAL, name text)');
  await p.load([record('tag', 7, { name: 'a' }), record('form', 1, { model: 'm' })], { name: 'form.json' });
  t.deepEqual(await p.rows('tag'), [[7, 'a']]);
  t.deepEqual(await p.rows('form'), [[1, 'm', null, null]]);
});

onSqlite('reports a misspelt label in a file of records as that, whatever the file is called', async (t, p) => {
  await p.sql('create table tag (id SERIAL, name text)');
  await t.throwsAsync(p.load([record('tga', 1)], { name: 'tag.json' }), {
    message: /tag.json:2: there is no model "tga"/,
  });
});

const FAULTS = {
  'a.yaml': [
    'plan:\n  - slug: a\n  - slug: b\n    titel: x',
    /^a.yaml:3: main.plan \(slug "b"\): there is no field "titel"/,
  ],
  'b.json': ['{\n"plan": [\n{"slug": "a"},\n{"slug": "b", "$wsa": "c"}]}', /^b.json:4: .*no instruction "\$wsa"/],
  'c.yaml': ['email: []\nplan:\n  slug: a', /^c.yaml:2: "plan" must be a model's label, with a list of rows/],
  'd.json': ['{"plan": [],\n"paln": [{"slug": "a"}]}', /^d.json:2: there is no model "paln"/],
  'e.yaml': ['- slug: a', /^e.yaml:1: this record has no "model". Put plain rows below/],
  'f.json': ['{"plan": [{"slug": "a"}]\n"x": []}', /^f.json:2: this is not valid JSON: expected "," or "}"/],
  'g.yaml': ['$require: [a]\nplan: []', /^g.yaml:1: there is no instruction "\$require". Did you mean "\$requires"/],
  'h.yaml': ['plan:\n  - slug: a\n  - b', /^h.yaml:2: a row of plan must be an object/],
  'i.json': ['{"plan": [{"slug": "a"}', /^i.json:1: this is not valid JSON/],
};

onSqlite('names the file and the line of a fault', async (t, p) => {
  await shop(p).api.migrate();
  for (const [name, [text, message]] of Object.entries(FAULTS)) {
    await t.throwsAsync(p.load(text, { name }), { message });
  }
  t.is(await p.count('plan'), 0);
});

onSqlite('loads what a map or a bare list requires first', async (t, p) => {
  await shop(p).write({ 'seeds/features.yaml': 'feature: [{ slug: a }]' }).api.migrate();
  const row = '{"slug": "p", "features": [["a"]]}';
  const files = {
    'x.json': `{"$requires": ["features"], "plan": [${row}]}`,
    'plan.yaml': `[$requires: features, ${row}]`,
  };
  for (const [name, text] of Object.entries(files)) {
    t.deepEqual((await p.load(text, { name, dryRun: true })).files, ['seeds/features.yaml', name]);
  }
});

test('reads a lone record, and records after an object that only requires', async (t) => {
  const lone = await readRecords(t, 'a.json', '{"_notes": [{"a": 1}], "pk": [1], "model": "m", "fields": {}}');
  t.deepEqual(
    lone.map(({ model }) => model),
    ['m'],
  );
  const sequence = await readRecords(t, 'a.json', '{"requires": []}\n{"model": "m"}\n{"model": "n"}');
  t.deepEqual(
    sequence.map(({ model, line }) => `${model}:${line}`),
    ['m:2', 'n:3'],
  );
});

async function* cut(text, size) {
  for (let at = 0; at < text.length; at += size) yield await Promise.resolve(text.slice(at, at + size));
}

const reading = { file: 'f', stem: 'f', warn() {}, requires() {} };

test('reads a JSON map alike however it is cut', async (t) => {
  const text =
    '// a\n{ "$comment": {"a": ["]"]}, /* b */ "a\\"b": [\n{"x": 1.10},\n{"x": "}"},\n], "c": null, "d": [],\n"e": [{}], }\n';
  const json = await loadFormat('json');
  for (let size = 1; size <= text.length; size++) {
    const seen = [];
    for await (const batch of json.read(cut(text, size), reading)) seen.push(...batch);
    t.deepEqual(
      seen.map(({ model, fields, line }) => [model, fields.x, line].map(String).join(' ')),
      ['a"b 1.10 3', 'a"b } 4', 'e undefined 6'],
    );
  }
});

test("gives a JSON map's first rows before its end has been read", async (t) => {
  let chunksRead = 0;
  async function* endless() {
    yield '{"a": [';
    for (; ; chunksRead++) yield await Promise.resolve('{"x": 1},'.repeat(1000));
  }
  const json = await loadFormat('json');
  for await (const batch of json.read(endless(), reading)) if (batch.length > 0) break;
  t.true(chunksRead < 100);
});

onEach('a plain dump loads back, in JSON and YAML, as a map and as a bare list', async (t, p) => {
  await filledBlog(p);
  const expected = await p.dump();
  t.is(expected.length, BLOG_ROWS.length);
  for (const args of [['all.json'], ['all.json', '--indent', '2'], ['all.yaml']]) {
    await p.seed('dumpdata', '--plain', '-o', ...args);
    await p.sql('delete from blog_post', 'delete from blog_tag', 'delete from blog_author');
    await p.seed('loaddata', args[0]);
    t.deepEqual(await p.dump(), expected);
  }
  t.deepEqual(JSON.parse(p.read('all.json'))['blog.tag'][0], { id: 1, slug: 'news', label: 'News' });
  await p.seed('dumpdata', 'blog.tag', '--plain', '--natural-primary', '-o', 'blog.tag.yaml');
  t.is(p.read('blog.tag.yaml'), '- slug: news\n  label: News\n- slug: tips\n  label: Tips\n');
  const { stdout } = await p.seed('dump_object', 'blog.post', '1', '--plain');
  t.deepEqual(Object.keys(JSON.parse(stdout)).sort(), ['blog.author', 'blog.post', 'blog.tag']);
});

onEach("a plain dump keeps awkward columns and JSON's own null", async (t, p) => {
  await p.sql('create table form (id SERIAL, model varchar(20), pk varchar(20), fields json)');
  await p.sql("insert into form values (1, 'form', 'a', 'null'), (2, 'form', 'b', '{\"a\": 1}')");
  const expected = await p.dump();
  for (const output of ['form.json', 'form.yaml']) {
    await p.api.dumpdata(['form'], { plain: true, output });
    await p.sql('delete from form');
    await p.api.loaddata([output]);
    t.deepEqual(await p.dump(), expected);
  }
  t.is((await p.attempt('dumpdata', '--plain', '--format', 'csv')).code, 2);
});
