import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { globPattern } from '../../src/formats/folder-search.ts';
import { onSqlite, record } from '../support/project.js';
import { blog, filledBlog } from '../support/schemas.js';
import { TOOLS } from '../support/tools.js';

const tag = (slug) => [record('blog.tag', undefined, { slug })];
const loaded = async (p, labels, options) => (await p.api.loaddata(labels, options)).files;

onSqlite('loads every match in every place, and no file twice', async (t, p) => {
  await blog(p, {}, { apps: ['blog', { name: 'shop', root: 'shop' }], fixtureDirs: ['more', 'seeds/blog'] });
  const files = ['seeds/blog/a.b.json', 'shop/fixtures/a.b.json', 'more/a.b.json', 'a.b.json'];
  p.write(Object.fromEntries(files.map((file) => [file, tag(file.slice(0, 4))])));
  t.deepEqual(await loaded(p, ['a.b', 'a.b.json', p.path('more/a.b')]), files);
  t.deepEqual(await loaded(p, ['a.b'], { app: 'shop' }), [files[1], files[3]]);
});

onSqlite('takes folders and globs', async (t, p) => {
  (await blog(p)).write({
    'seeds/blog/set/1.json': tag('a'),
    'seeds/blog/set/deep/2.yml': JSON.stringify(tag('b')),
    'seeds/blog/set/notes.txt': '',
    'seeds/blog/x[1].json': tag('c'),
  });
  t.deepEqual(await loaded(p, ['set']), ['seeds/blog/set/1.json', 'seeds/blog/set/deep/2.yml']);
  t.deepEqual(await loaded(p, ['set/deep/2']), ['seeds/blog/set/deep/2.yml']);
  t.deepEqual(await loaded(p, ['seeds/**/1.*', 'x[1]']), ['seeds/blog/set/1.json', 'seeds/blog/x[1].json']);
  t.deepEqual(await loaded(p, ['*.json']), ['seeds/blog/x[1].json']);
});

onSqlite('refuses two formats of one name, and a label that matches nothing', async (t, p) => {
  (await blog(p)).write({ 'seeds/blog/tags.json': tag('a'), 'seeds/blog/tags.xml': '', 'odd.toml': '' });
  await t.throwsAsync(loaded(p, ['tags']), { message: /seeds\/blog\/tags.json, seeds\/blog\/tags.xml/ });
  await t.throwsAsync(loaded(p, ['tags.json', 'tagz']), { message: /no fixture "tagz". Did you mean "tags"/ });
  await t.throwsAsync(loaded(p, ['odd.toml']), { message: /"toml" is not a fixture format/ });
  t.is(await p.count('blog_tag'), 0);
});

onSqlite('warns of an empty fixture', async (t, p) => {
  (await blog(p)).write({
    'e/a.json': '',
    'e/b.json': '[]',
    'e/c.yaml': '# none',
    'e/d.xml': '',
    'e/blog.tag.csv': 'slug\n',
  });
  t.is((await p.api.loaddata(['e'])).warnings.filter((warning) => /holds no records/.test(warning)).length, 5);
});

onSqlite('loads a file that names a database into that one alone', async (t, p) => {
  const other = await blog(await p.twin());
  (await blog(p, {}, { databases: { reports: other.database.config } })).write({
    'seeds/blog/a.reports.json': tag('r'),
    'seeds/blog/a.default.json': tag('d'),
    'seeds/blog/a.json': tag('all'),
  });
  await p.seed('loaddata', 'a');
  await p.seed('loaddata', 'a', '--database', 'reports');
  t.deepEqual(
    [await p.column('blog_tag', 'slug'), await other.column('blog_tag', 'slug')],
    [
      ['all', 'd'],
      ['all', 'r'],
    ],
  );
  await t.throwsAsync(loaded(p, ['a.reports.json']), { message: /is for another database/ });
});

onSqlite('reads stdin, given its format', async (t, p) => {
  await blog(p);
  t.is((await p.start(['loaddata', '-'], { input: '[]' }).done).code, 2);
  await p.start(['loaddata', '-', '--format', 'jsonl'], { input: JSON.stringify(tag('a')[0]) }).done;
  await p.start(['loaddata', '-', '--format', 'csv'], { input: '# model: blog.tag\nslug\nb\n' }).done;
  t.deepEqual(await p.column('blog_tag', 'slug'), ['a', 'b']);
});

onSqlite('loads first what a fixture requires, in every format, even in a circle', async (t, p) => {
  (await blog(p)).write({
    'seeds/blog/a.yaml': '- requires: [b]\n- { model: blog.tag, fields: { slug: s, label: a } }',
    'seeds/blog/b.xml':
      '<django-objects requires="blog.tag, a"><object model="blog.tag"><field name="slug">s</field><field name="label">b</field></object></django-objects>',
    'seeds/blog/blog.tag.csv': '# requires: d\nslug,label\ns,c\n',
    'seeds/blog/d.json': [{ requires: 'a', ...tag('d')[0] }],
    'seeds/blog/e.json': [{ requires: ['gone'] }],
  });
  t.deepEqual(
    (await loaded(p, ['a'])).map((file) => file.slice(11)),
    ['d.json', 'blog.tag.csv', 'b.xml', 'a.yaml'],
  );
  t.deepEqual(await p.sql("select label from blog_tag where slug = 's'"), [['a']]);
  await t.throwsAsync(loaded(p, ['e']), { message: /e.json requires "gone". There is no fixture/ });
});

onSqlite(
  'writes and reads each compression, and refuses a file that is cut short',
  async (t, p) => {
    const before = await (await filledBlog(p)).snapshot();
    for (const extension of ['gz', 'zip', 'bz2', 'xz', 'lzma']) {
      const [name, twin] = [`all.yaml.${extension}`, await blog(await p.twin())];
      await p.api.dumpdata([], { output: name });
      const bytes = p.read(name, null);
      await t.throwsAsync(twin.load(bytes.subarray(0, -12), { name }), {
        message: new RegExp(`^${name} could not be read as ${extension}`),
      });
      await twin.load(bytes, { name });
      t.deepEqual(await twin.snapshot(), before);
    }
    t.regex(execFileSync('xz', ['-dc', p.path('all.yaml.xz')], { encoding: 'utf8' }), /^- model: blog.author/);
  },
  { needs: TOOLS.bzip2 && TOOLS.xz },
);

onSqlite(
  'reads a compressed file of several members to its end',
  async (t, p) => {
    await blog(p);
    const packers = {
      gz: gzipSync,
      bz2: (input) => execFileSync('bzip2', { input }),
      xz: (input) => execFileSync('xz', { input }),
    };
    for (const [extension, pack] of Object.entries(packers)) {
      const members = ['a', 'b'].map((slug) => pack(`${JSON.stringify(tag(slug)[0])}\n`));
      t.is((await p.load(Buffer.concat(members), { name: `two.jsonl.${extension}` })).records, 2, extension);
    }
  },
  { needs: TOOLS.bzip2 && TOOLS.xz },
);

onSqlite(
  'reads and writes xz and lzma where the xz program is not installed',
  async (t, p) => {
    const rows = Array.from({ length: 3000 }, (_, i) => record('blog.tag', i + 1, { slug: `é${i}`, label: 'x' }));
    await (await blog(p)).load(rows);
    const text = Buffer.from((await p.api.dumpdata(['blog.tag'], { format: 'csv' })).text);
    const seed = (...args) => p.start(args, { env: { PATH: '' } }).done;
    for (const format of ['xz', 'lzma']) {
      const packed = execFileSync('xz', [`--format=${format}`], { input: text });
      p.write({ [`tag.csv.${format}`]: packed, [`cut.csv.${format}`]: packed.subarray(0, -40) });
      await p.sql('delete from blog_tag');
      t.regex((await seed('loaddata', `cut.csv.${format}`)).stderr, /damaged or cut short/);
      t.regex((await seed('loaddata', `tag.csv.${format}`)).stderr, /3,000 added/);
      const { stderr } = await seed('dumpdata', '-o', `out.json.${format}`);
      t.is(JSON.parse(execFileSync('xz', ['-dc', p.path(`out.json.${format}`)])).length, 3000);
      t.is(/no smaller than its text/.test(stderr), format === 'xz');
    }
  },
  { needs: TOOLS.xz },
);

test('a backslash parts folders in a glob on Windows, and escapes elsewhere', (t) => {
  t.is(globPattern('exports\\2026\\*.csv', path.win32.sep), 'exports/2026/*.csv');
  t.is(globPattern('exports/\\[old\\]/*.csv', path.posix.sep), 'exports/\\[old\\]/*.csv');
});
