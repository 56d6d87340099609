import { onEach, onSqlite } from '../support/project.js';
import { blog } from '../support/schemas.js';

const CAFE = {
  json: '[\n{"model": "blog.tag", "pk": 1, "fields": {"slug": "café"}}\n]\n',
  jsonl: '\n{"model": "blog.tag", "pk": 1, "fields": {"slug": "café"}}\n',
  yaml: '- model: blog.tag\n  pk: 1\n  fields:\n    slug: café\n',
  xml: '<?xml version="1.0"?>\n<django-objects>\n<object model="blog.tag" pk="1"><field name="slug">café</field></object>\n</django-objects>',
  csv: 'id,slug\n1,café\n',
};

const SAVED = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'Windows-1252': (text) => Buffer.from(text, 'latin1'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
};

for (const [how, save] of Object.entries(SAVED)) {
  onSqlite(`reads every format with ${how}`, async (t, p) => {
    await blog(p);
    for (const [format, text] of Object.entries(CAFE)) {
      await p.sql('delete from blog_tag');
      const { warnings } = await p.load(save(text), { name: `blog.tag.${format}` });
      t.deepEqual(
        [await p.rows('blog_tag'), warnings.length],
        [[[1, 'café', null]], +(how === 'Windows-1252')],
        format,
      );
    }
  });
}

onSqlite('takes comments, trailing commas, pk among the fields, loose labels and column names', async (t, p) => {
  await (
    await blog(p)
  ).load(`// authors }
[ /* one ] */ {"model": "Blog.Author ", "fields": {"pk": 4, "name": "a // b",},},
  {"model": "post", "fields": {"id": 2, "title": "x", /* " */ "author_id": 4}}, // last
]`);
  t.deepEqual([await p.rows('blog_author'), await p.rows('blog_post')], [[[4, 'a // b', null]], [[2, 'x', 0, 4]]]);
});

onSqlite('takes YAML anchors, several documents and an under-indented string', async (t, p) => {
  await (
    await blog(p)
  ).load(
    `- model: blog.post
  fields: &first
    views: 3
    title: "first half\\
   \\ second half"
- model: blog.post
  fields: { <<: *first, views: 4 }
---
model: blog.post
fields: { title: alone, views: 5 }
`,
    { name: 'a.yaml' },
  );
  t.deepEqual(await p.rows('blog_post', 'views', 'title'), [
    [3, 'first half second half'],
    [4, 'first half second half'],
    [5, 'alone'],
  ]);
});

onEach('keeps text as it was written', async (t, p) => {
  const words = ['007', 'no', '2020-01-01', '1.50', '1e3', '0x1F', 'True', '12:30', '1_000'];
  await (
    await blog(p)
  ).load(words.map((word, i) => `- { model: blog.tag, pk: ${i + 1}, fields: { slug: ${word} } }`).join('\n'), {
    name: 'a.yaml',
  });
  await p.load(
    '[{"model": "blog.tag", "pk": 20, "fields": {"slug": 1.10}}, {"model": "blog.tag", "pk": 21, "fields": {"slug": 12345678901234567890}}]',
  );
  t.deepEqual(
    (await p.rows('blog_tag')).map(([, slug]) => slug),
    [...words, '1.10', '12345678901234567890'],
  );
});

const DAMAGED = {
  'mixed.yaml': [
    Buffer.concat([Buffer.from('# it\x92s\n', 'latin1'), Buffer.from('# café')]),
    /^mixed.yaml:2: .*neither all UTF-8 nor Windows-1252/,
  ],
  'cyrillic.yaml': [Buffer.from('# \xcf\xf0\xe8\xe2\xe5\xf2', 'latin1'), /neither all UTF-8 nor Windows-1252/],
  'a.json': [
    '[\n{"model": "blog.tag",\n "fields": {"slug": oops}}]',
    /^a.json:3: this is not valid JSON: expected a value, but found oops/,
  ],
  'cut.json': ['[\n{"model": "blog.tag", "fields": {"slug": "a"}},\n', /^cut.json:3: .*ends before its list is closed/],
  'keys.json': ['[{"model": "blog.tag", "feilds": {}}]', /no key "feilds". Did you mean "fields"/],
  'twice.json': ['[{"model": "blog.post", "fields": {"author": 1, "author_id": 2}}]', /author_id: 2 contradicts 1/],
  'deep.json': [`[{"model": "blog.tag", "fields": {"slug": ${'['.repeat(100_000)}`, /nest more than 200 deep/],
  'huge.json': [
    `[{"model": "${'x'.repeat(65 * 2 ** 20)}"}]`,
    /^huge.json:1: this record is larger than the limit of 64 MB/,
  ],
  'a.yaml': [
    '- model: blog.tag\n  fields: { slug: a }\n\n- model: blog.tag\n  fields: { sulg: b }',
    /^a.yaml:4: blog.tag: there is no field "sulg"/,
  ],
  'code.yaml': ['- model: !!js/function "function () {}"', /^code.yaml:1: .*unknown tag/],
  'loop.yaml': ['- &a { model: blog.tag, fields: *a }', /nest more than 200 deep/],
  'deep.yaml': ['['.repeat(100_000), /nesting exceeded/],
  'bomb.yaml': [
    `- model: blog.tag\n  fields:\n    a0: &a0 [x, x]\n${Array.from({ length: 50 }, (_, i) => `    a${i + 1}: &a${i + 1} [*a${i}, *a${i}]\n`).join('')}`,
    /aliases in this file expand past the limit/,
  ],
  'a.xml': [
    '\n<django-objects>\n<object model="blog.tag">\n<field name="slug">a</feild>',
    /^a.xml:4: this is not valid XML/,
  ],
  'entity.xml': ['<!DOCTYPE a [<!ENTITY e "x">]><django-objects>&e;</django-objects>', /may not have a DOCTYPE/],
  'markup.xml': [
    '<a><object model="blog.tag"><field name="slug">a <b>b</b></field></object></a>',
    /<b> cannot stand inside <field>/,
  ],
  'blog.tag.csv': ['slug,label\na,"two\nlines"\nb,c,d\n', /^blog.tag.csv:4: cell 3 has no name in the header/],
  'blog.author.csv': ['name\n"open\nb\n', /^blog.author.csv:2: a quote that opens in this row is never closed/],
};

onSqlite('gives the place and the cause for a damaged or oversized file', async (t, p) => {
  await blog(p);
  for (const [name, [text, message]] of Object.entries(DAMAGED)) {
    await t.throwsAsync(p.load(text, { name }), { message }, name);
  }
});
