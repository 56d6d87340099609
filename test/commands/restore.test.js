import { fates, install, KEEP, tag } from '../support/initial-data.js';
import { onEach, onSqlite, record } from '../support/project.js';
import { blog } from '../support/schemas.js';

const post = (fields) => record('blog.post', 1, { title: 'First', views: 5, tags: [['a']], ...fields });
const RECORDS = [tag(undefined, 'a', 'A'), tag(undefined, 'b', 'B'), post()];

async function edited(p) {
  await install(await blog(p, {}, KEEP), RECORDS);
  await p.sql(
    "update blog_tag set label = 'Mine'",
    "update blog_post set title = 'Mine', views = 9",
    'delete from blog_post_tags',
  );
  return p;
}

onEach('restores the chosen row, shows the change, and leaves the other edits', async (t, p) => {
  const { stdout } = await (await edited(p)).seed('restore', 'blog.tag', '2', '--no-input');
  t.regex(stdout, /change blog.tag \(slug "b"\)[^]*- label: "Mine"\n.*\+ label: "B"/);
  t.deepEqual(await p.rows('blog_tag', 'id', 'label'), [
    [1, 'Mine'],
    [2, 'B'],
  ]);
  t.deepEqual(await p.column('blog_post', 'title'), ['Mine']);
});

onEach('restores the chosen fields, and the others stay edits', async (t, p) => {
  await (await edited(p)).seed('restore', 'blog.post', '--field', 'title', '--field', 'tags', '--no-input');
  t.is(await p.count('blog_post_tags'), 1);
  await install(p, [...RECORDS.slice(0, 2), post({ title: 'Second', views: 6 })]);
  t.deepEqual(await p.rows('blog_post', 'title', 'views'), [['Second', 9]]);
});

onEach('settles a conflict, and loads no other change', async (t, p) => {
  (await edited(p)).write({ 'seeds/blog/initial_data.json': [tag(undefined, 'a', 'A2'), RECORDS[1], post()] });
  t.is((await p.attempt('migrate', '--check', '--strict')).code, 3);
  p.write({ 'seeds/blog/initial_data.json': [tag(undefined, 'a', 'A2'), RECORDS[1], post(), tag(undefined, 'c')] });
  await p.seed('restore', 'blog.tag', '--query', '{"label": "Mine", "slug__startswith": "a"}', '--no-input');
  t.deepEqual(await p.column('blog_tag', 'label'), ['A2', 'Mine']);
  await p.api.migrate();
  t.is((await p.attempt('migrate', '--check', '--strict')).code, 0);
});

for (const choice of [{ pks: [2] }, { query: { slug: 'b' } }, {}]) {
  onEach(`brings back a deleted row that is chosen by ${JSON.stringify(choice)}`, async (t, p) => {
    await install(await blog(p, {}, KEEP), RECORDS);
    await p.sql("delete from blog_tag where slug = 'b'");
    if (!choice.pks) await p.api.migrate();
    const { models } = await p.api.restore('blog.tag', choice);
    t.like(models, [{ added: 1, changed: 0 }]);
    t.deepEqual(await p.column('blog_tag', 'slug'), ['a', 'b']);
    t.deepEqual(fates(await p.api.migrate()), []);
  });
}

onSqlite('finds a row by the natural key that someone has changed', async (t, p) => {
  await (await edited(p)).sql("update blog_tag set slug = 'x' where slug = 'a'");
  await p.api.restore('blog.tag', { query: { slug: 'a' } });
  t.deepEqual(await p.rows('blog_tag'), [
    [1, 'a', 'A'],
    [2, 'b', 'Mine'],
  ]);
});

onSqlite('writes nothing without a yes, or in a dry run', async (t, p) => {
  const before = await (await edited(p)).snapshot({ own: true });
  t.regex((await p.attempt('restore', 'blog.tag')).stderr, /There is no terminal to ask on/);
  t.regex((await p.seed('restore', 'blog.tag', '--dry-run')).stdout, /To restore: 2 changed/);
  t.deepEqual(await p.snapshot({ own: true }), before);
});

onSqlite("exits 1 where a person's row has the value", async (t, p) => {
  await install(await blog(p, {}, KEEP), [tag(1, 'a')]);
  await p.sql("update blog_tag set slug = 'x'", "insert into blog_tag (slug) values ('a')");
  const { code, stdout } = await p.attempt('restore', 'blog.tag', '1', '--no-input');
  t.is(code, 1);
  t.regex(stdout, /another row has its natural key/);
});

onSqlite('names a pk, a field or a model that initial data has nothing for', async (t, p) => {
  await edited(p);
  await t.throwsAsync(p.api.restore('blog.tag', { pks: [1, 7] }), { message: /no record of blog.tag with the pk 7/ });
  await t.throwsAsync(p.api.restore('blog.tag', { fields: ['lable'] }), { message: /Did you mean "label"/ });
  await t.throwsAsync(p.api.restore('blog.author'), { message: /no record of blog.author/ });
  t.deepEqual(await p.column('blog_tag', 'label'), ['Mine', 'Mine']);
});
