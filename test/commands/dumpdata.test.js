import { pbkdf2 } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { onEach, onSqlite, record } from '../support/project.js';
import { blog, BLOG_ROWS, filledBlog } from '../support/schemas.js';

const names = (records) => records.map(({ model, pk }) => `${model} ${pk}`);
const many = (length) =>
  Array.from({ length }, (_, i) => record('blog.author', i + 10, { name: `a${i}`, bio: 'x'.repeat(500) }));

onEach('dumps parents first, one record to a line, with lists on their owners', async (t, p) => {
  await (await filledBlog(p)).api.migrate();
  t.is((await p.seed('dumpdata')).stdout, `[\n${BLOG_ROWS.map((row) => JSON.stringify(row)).join(',\n')}\n]\n`);
});

onEach('chooses by label, exclusion, key and scope', async (t, p) => {
  await filledBlog(p, { 'blog.tag': { scope: { slug: 'tips' } } });
  const dump = async (...args) => JSON.parse((await p.seed('dumpdata', ...args)).stdout);
  t.deepEqual(names(await dump('blog', '-e', 'blog.post', '-e', 'comment', '-e', 'blog.post_tags')), [
    'blog.author 1',
    'blog.author 2',
    'blog.tag 2',
  ]);
  t.deepEqual(
    (await dump('blog.Post', '--pks', '3,1')).map(({ fields }) => fields.tags),
    [[2], []],
  );
  t.is((await dump('blog.tag', '--all')).length, 2);
  await t.throwsAsync(p.dump(['blog'], { pks: [1] }), { message: /exactly one model/ });
});

onEach('writes natural keys that load beside other rows', async (t, p) => {
  const models = { 'blog.post': { naturalKey: ['author', 'title'] } };
  await filledBlog(p, models);
  t.deepEqual(
    (await p.dump(['blog.comment'], { naturalForeign: true }))[0],
    record('blog.comment', 1, { body: 'Nice', post: ['ann', 'First'] }),
  );
  for (const format of ['json', 'xml']) {
    const other = await blog(await p.twin(), models);
    await other.sql("insert into blog_author (name) values ('zed')", "insert into blog_tag (slug) values ('tips')");
    await other.load((await p.api.dumpdata([], { naturalPrimary: true, format })).text, { name: `a.${format}` });
    const posts = async (one) =>
      (await one.dump(['blog.post'], { naturalPrimary: true })).map(({ fields }) => ({
        ...fields,
        tags: fields.tags.sort(),
      }));
    t.deepEqual(await posts(other), await posts(p));
  }
  await p.sql("insert into blog_post (title, author_id) values ('First', 1)");
  await t.throwsAsync(p.dump([], { naturalPrimary: true }), {
    message: /blog.post \(pk 4\) has the same natural key as another row/,
  });
});

onEach('dumps a join table that has columns of its own as a model', async (t, p) => {
  await (await filledBlog(p)).sql('alter table blog_post_tags add weight integer');
  const records = await p.dump();
  t.false('tags' in records.find(({ model }) => model === 'blog.post').fields);
  t.deepEqual(records.at(-1), record('blog.post_tags', 3, { post: 2, tag: 2, weight: null }));
});

onSqlite('takes the format from the name, indents, and replaces the file only on success', async (t, p) => {
  await (await filledBlog(p)).seed('dumpdata', 'blog.tag', '-o', 'out/a.xml', '--indent', '2');
  const before = p.read('out/a.xml');
  t.regex(before, /\n {2}<object model="blog.tag" pk="1">\n {4}<field name="slug" type="CharField">news<\/field>/);
  await p.sql('update blog_tag set label = char(7) where id = 2');
  const { code, stderr } = await p.attempt('dumpdata', '-o', 'out/a.xml');
  t.is(code, 1);
  t.regex(stderr, /blog.tag \(pk 2\): the field "label" holds the character U\+0007, which XML cannot/);
  t.deepEqual([fs.readdirSync(p.path('out')), p.read('out/a.xml')], [['a.xml'], before]);
});

/** Keeps Node's threads busy during `work`, so that each file operation has to wait, as on a loaded machine. */
async function whileBusy(work) {
  const state = { done: false };
  const threads = Array.from({ length: 8 }, async () => {
    while (!state.done) await promisify(pbkdf2)('', '', 20_000, 32, 'sha256');
  });
  await work().finally(() => (state.done = true));
  await Promise.all(threads);
}

onSqlite('leaves no draft when it fails before the disk has answered', async (t, p) => {
  await (await filledBlog(p)).sql('update blog_tag set label = char(7)');
  for (const output of ['out/a.xml', 'out/a.xml.gz', 'out/a.xml.zip']) {
    await whileBusy(() => t.throwsAsync(p.api.dumpdata(['blog.tag'], { output }), { message: /XML cannot/ }));
    t.deepEqual(fs.readdirSync(p.path('out')), [], output);
  }
});

onSqlite('leaves no draft when the process exits during a dump', async (t, p) => {
  await filledBlog(p);
  p.configure({ ...p.settings, models: { 'blog.tag': { mask: { label: () => process.exit(9) } } } });
  t.is((await p.attempt('dumpdata', 'blog.tag', '-o', 'out/a.json')).code, 9);
  t.deepEqual(fs.readdirSync(p.path('out')), []);
});

onSqlite('refers by pk to a model whose natural key is switched off', async (t, p) => {
  await filledBlog(p, { 'blog.author': { naturalKey: [] } });
  const [first] = await p.dump(['blog.post'], { naturalForeign: true });
  t.deepEqual([first.fields.author, first.fields.tags], [1, [['news'], ['tips']]]);
});

onSqlite("doesn't warn of an unowned join table whose links are in the dump", async (t, p) => {
  await (
    await filledBlog(p)
  ).sql('alter table blog_post rename to page', 'alter table blog_post_tags rename to page_tags');
  const { warnings, text } = await p
    .configure({ apps: ['blog'], models: { 'blog.page': { table: 'page' } } })
    .api.dumpdata();
  t.deepEqual(warnings, []);
  t.regex(text, /"tags":\[1,2\]/);
});

onSqlite('dumps every row in key order, across batches, whatever the keys and values are', async (t, p) => {
  const ids = [-(2n ** 63n), -1, 0, 7, 2n ** 63n - 1n].map(String);
  const doc = '[{"a":1},{"model":2}]';
  await p.sql(
    'create table a (id integer primary key, body text, doc json)',
    'create table b (id integer primary key desc, body text, doc json)',
    ...['a', 'b'].flatMap((table) =>
      ids.toReversed().map((id) => `insert into ${table} values (${id}, hex(zeroblob(70000)), '${doc}')`),
    ),
  );
  const lines = (await p.api.dumpdata()).text.split('\n').slice(1, -2);
  t.deepEqual(
    lines.map((line) => /"pk":(-?\d+)/.exec(line)[1]),
    [...ids, ...ids],
  );
  t.true(lines.every((line) => line.includes(doc)));
});

onSqlite('warns of tables that no app owns', async (t, p) => {
  await (await blog(p)).sql('create table stray (id SERIAL)', 'insert into stray default values');
  t.regex((await p.api.dumpdata()).warnings[0], /leaves out stray/);
  t.deepEqual(await p.dump(['stray']), [record('stray', 1)]);
});

onEach('ends quietly when the pipe closes', async (t, p) => {
  await (await blog(p)).load(many(3000));
  const child = p.start(['dumpdata']);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  t.like(await child.done, { code: 0, stderr: '' });
});

onEach('a dump that is taken during writes reloads', async (t, p) => {
  if (p.backend === 'sqlite3') await p.sql('pragma journal_mode = wal');
  await (await filledBlog(p)).load(many(3000));
  const child = p.start(['dumpdata']);
  // With nobody reading, the dump stops in the first table, and the others are changed behind it.
  await once(child.stdout, 'data');
  child.stdout.pause();
  await p.sql(
    "insert into blog_author (id, name) values (5, 'late')",
    "insert into blog_post (title, author_id) values ('late', 5)",
    'delete from blog_comment',
  );
  child.stdout.resume();
  const other = await blog(await p.twin());
  await other.load((await child.done).stdout);
  t.deepEqual([await other.count('blog_post'), await other.count('blog_comment')], [3, 2]);
});

onEach('Ctrl-C leaves no half-written file', async (t, p) => {
  const interrupt = (name) => (name === 'a0' && process.kill(process.pid, 'SIGINT'), name);
  await (await filledBlog(p, { 'blog.author': { mask: { name: interrupt } } })).load(many(3000));
  t.like(await p.attempt('dumpdata', '-o', 'out/a.json', '-v', '0'), { code: 130, stderr: 'Interrupted.\n' });
  t.deepEqual(fs.readdirSync(p.path('out')), []);
});
