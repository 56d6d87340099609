import { onSqlite, record } from '../support/project.js';

const tag = (pk, slug) => record('blog.tag', pk, { slug });

onSqlite('merges with no database: the first wins, and differences are reported', async (t, p) => {
  p.write({
    'knexfile.js': null,
    'a.json': [tag(1, 'a'), record('blog.note', undefined, { x: 1, y: 2 }), record('blog.post', 1)],
    'b.yaml':
      '- { model: Blog.Tag, pk: "1", fields: { slug: other } }\n- { model: blog.note, fields: { y: 2, x: 1 } }\n- { model: blog.note, fields: { x: 3 } }',
    'c.xml': '<a><object model="blog.tag" pk="1"><field name="slug">a</field></object></a>',
  });
  const { stdout, stderr } = await p.seed('merge_fixtures', 'a.json', 'b.yaml', 'c.xml');
  t.deepEqual(JSON.parse(stdout), [...JSON.parse(p.read('a.json')), record('blog.note', undefined, { x: 3 })]);
  t.is(stderr, 'Warning: b.yaml:1: blog.tag (pk "1") differs in slug from a.json:2, which was kept.\n');
});

onSqlite('merges by a configured natural key', async (t, p) => {
  p.configure({ models: { 'blog.tag': { naturalKey: ['slug'] } } }).write({
    'a.json': [1, 2].map((n) => record('blog.tag', undefined, { slug: 'a', n })),
  });
  t.like(await p.api.mergeFixtures(['a.json']), { records: 1, duplicates: 1 });
});

const SOURCES = {
  'a.yaml':
    '- { model: item, pk: 9007199254740993, fields: { body: 007, price: 1.50, flag: no, doc: { n: 12345678901234567890, yes: no }, bytes: !!binary AP8= } }',
  'b.xml': `<a><object model="item" pk="2"><field name="body" type="CharField">12</field><field name="flag" type="BooleanField">True</field>
    <field name="doc" type="JSONField">{"a": [1]}</field></object><object model="item" pk="3"><field name="doc">"text"</field></object>
    <object model="item" pk="4"><field name="doc" type="JSONField">null</field></object></a>`,
  'item.csv': 'id;price;body;doc\n5;1,5;;[1]\n6;1.234;no;\n',
};

onSqlite('what it writes loads as what it read', async (t, p) => {
  await p
    .write(SOURCES)
    .sql('create table item (id integer primary key, body text, price decimal, flag boolean, doc json, bytes blob)');
  await p.api.loaddata(Object.keys(SOURCES));
  const direct = (await p.api.dumpdata()).text;
  for (const output of ['merged.json', 'merged.yaml', 'merged.jsonl.gz']) {
    await p.sql('delete from item');
    await p.api.mergeFixtures(Object.keys(SOURCES), { output });
    await p.api.loaddata([output]);
    t.is((await p.api.dumpdata()).text, direct, output);
  }
  await t.throwsAsync(p.api.mergeFixtures(['a.yaml'], { format: 'xml' }), { message: /without its schema/ });
  t.is((await p.api.mergeFixtures(['b.xml'], { format: 'xml' })).records, 3);
});

onSqlite('tells apart values that only look alike, and warns where JSON must choose for YAML', async (t, p) => {
  p.write({
    'a.json': [
      ...[{ a: 1 }, { a: '1' }, [['a', 1]]].map((doc) => record('v', undefined, { doc })),
      record('v', 1, { code: '1.10', user: 2 }),
    ],
    'b.yaml':
      '- { model: main.v, pk: 1, fields: { code: "1.1", user_id: 2 } }\n- { model: v, pk: 2, fields: { code: 0x1F } }',
  });
  const { records, warnings, text } = await p.api.mergeFixtures(['a.json', 'b.yaml']);
  t.deepEqual([records, JSON.parse(text).at(-1).fields], [5, { code: '0x1F' }]);
  t.regex(warnings.join('\n'), /differs in code from.*\n.*0x1F is 31 or text/);
});

onSqlite('keeps records that share only a field called id, which may be part of a key', async (t, p) => {
  const item = (tenant) => record('item', undefined, { tenant, id: 1 });
  const { text, warnings } = await p.write({ 'a.json': [1, 2, 1, 2].map(item) }).api.mergeFixtures(['a.json']);
  t.deepEqual(JSON.parse(text), [1, 2].map(item));
  t.regex(warnings.join('\n'), /^a.json:3: item \(id 1\) differs in tenant from a.json:2. Both are kept.*$/);
});

onSqlite(
  'marks a record that has only text with the key that the first release wrote, and reads that',
  async (t, p) => {
    await p.write(SOURCES).sql('create table item (id integer primary key, doc json)');
    const merged = JSON.parse((await p.api.mergeFixtures(['b.xml'])).text);
    t.deepEqual(merged[1], { model: 'item', pk: '3', fields: { doc: '"text"' }, textual: true });
    await p.load([{ model: 'item', pk: '3', fields: { doc: '[1]' }, textual: true }]);
    t.deepEqual(await p.column('item', 'doc'), ['[1]']);
  },
);
