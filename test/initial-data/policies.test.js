import { fates, install, KEEP, tag } from '../support/initial-data.js';
import { on, onEach, onSqlite, record } from '../support/project.js';
import { blog, cycle, twoApps } from '../support/schemas.js';

onEach('loads every app and fixtureDirs in any format and order, in one transaction', async (t, p) => {
  twoApps(p, { fixtureDirs: ['shared'] }).write({
    'seeds/auth/initial_data.yaml': '- { model: shop.order, pk: 7, fields: { user: [ann] } }',
    'seeds/shop/initial_data.xml':
      '<django-objects><object model="auth.user" pk="3"><field name="name">ann</field></object></django-objects>',
    'shared/initial_data/auth.group.csv': 'id,name\n1,staff\nx,bad\n',
  });
  await t.throwsAsync(p.api.migrate(), { message: /auth.group.csv:3: .*\nNothing was loaded/ });
  t.is(await p.count('auth_user'), 0);
  await p.write({ 'shared/initial_data/auth.group.csv': 'id,name\n1,staff\n' }).api.migrate();
  await p.sql('insert into shop_order (user_id) values (3)');
  t.deepEqual(await p.rows('shop_order', 'id', 'user_id'), [
    [7, 3],
    [8, 3],
  ]);
});

onEach('writes no unchanged row, and reports what it overwrites', async (t, p) => {
  const records = [tag(1, 'a', 'A'), tag(undefined, 'b', 'B')];
  await install(await blog(p), records);
  await p.watchUpdates('blog_tag');
  const ledger = await p.rows('seed_rows', 'row_key', 'content');
  t.true((await p.api.migrate()).upToDate);
  t.deepEqual([await p.count('writes'), await p.rows('seed_rows', 'row_key', 'content')], [0, ledger]);
  await p.sql("update blog_tag set label = 'Mine' where id = 1");
  const { stderr } = await p.seed('migrate', '-v', '0');
  t.is(
    stderr,
    'Warning: seeds/blog/initial_data.json:2: blog.tag (slug "a"): changed label from "Mine" to "A" (it had been edited here)\n',
  );
});

onEach('never lowers a sequence', async (t, p) => {
  await (await blog(p)).sql("insert into blog_tag (slug) values ('x'), ('y'), ('z')", 'delete from blog_tag');
  await install(p, [tag(1, 'a')]);
  await p.sql("insert into blog_tag (slug) values ('next')");
  t.deepEqual(await p.column('blog_tag', 'id'), [1, 4]);
});

onEach('refuses a row with neither a pk nor a natural key', async (t, p) => {
  await t.throwsAsync(install(await blog(p), [record('blog.post', undefined, { title: 'x' })]), {
    message: /initial_data.json:2: blog.post: .*neither a pk nor a natural key/,
  });
});

onEach('keep-edits merges field by field, and reports a conflict until it is settled', async (t, p) => {
  await install(await blog(p, { 'blog.tag': KEEP }), [tag(1, 'a', 'A'), tag(2, 'b', 'B')]);
  await p.sql("update blog_tag set label = 'Mine'");
  const next = [tag(1, 'a2', 'A'), tag(2, 'b', 'B2')];
  t.deepEqual(fates(await install(p, next)), ['change blog.tag 1', 'keep blog.tag 1', 'conflict blog.tag 2']);
  t.deepEqual(await p.rows('blog_tag'), [
    [1, 'a2', 'Mine'],
    [2, 'b', 'Mine'],
  ]);
  const again = await p.api.migrate();
  t.true(again.upToDate);
  t.regex(again.warnings[0], /\(slug "b"\): conflict: kept label as "Mine", not "B2"/);
  await p.seed('migrate', '--force');
  t.deepEqual(await p.rows('blog_tag'), [
    [1, 'a2', 'A'],
    [2, 'b', 'B2'],
  ]);
});

onEach('keep-edits leaves a deleted row deleted, and holds back the rows that need it', async (t, p) => {
  const author = record('blog.author', undefined, { name: 'ann' });
  await install(await blog(p, {}, KEEP), [author, tag(1, 'a')]);
  await p.sql('delete from blog_author', 'delete from blog_tag');
  const posts = [
    record('blog.post', 1, { title: 'x', author: ['ann'] }),
    record('blog.comment', 1, { body: 'x', post: 1 }),
    record('blog.post', 2, { title: 'y', tags: [1] }),
  ];
  const { warnings } = await install(p, [author, tag(1, 'a'), ...posts]);
  t.regex(
    warnings.join('\n'),
    /blog.post \(pk 1\): held back .*author: \["ann"\] refers to a row of blog.author that is not being installed/,
  );
  t.deepEqual(
    [
      await p.count('blog_author'),
      await p.count('blog_tag'),
      await p.column('blog_post', 'id'),
      await p.count('blog_comment'),
    ],
    [0, 0, [2], 0],
  );
  await p.api.migrate({ force: true });
  t.deepEqual([await p.count('blog_comment'), await p.count('blog_post_tags')], [1, 1]);
});

onEach('keep-edits holds back every row of a cycle that needs a deleted one', async (t, p) => {
  await cycle(p);
  const member = (pk, boss) => record('org.member', pk, { name: `m${pk}`, team: 1, boss });
  const first = [record('org.team', 1, { name: 't', lead: 1 }), member(1, null), member(2, 1)];
  await p
    .configure({ apps: ['org'], ...KEEP })
    .write({ 'seeds/org/initial_data.json': first })
    .api.migrate();
  await p.sql('delete from org_member where id = 2');
  await p.write({ 'seeds/org/initial_data.json': [...first, member(3, 4), member(4, 2), member(5, 1)] }).api.migrate();
  t.deepEqual(await p.column('org_member', 'id'), [1, 5]);
});

onEach("keep-edits never takes over the application's own row", async (t, p) => {
  await (await blog(p, {}, { ...KEEP, prune: true })).sql("insert into blog_tag values (1, 'theirs', null)");
  for (const label of ['A', 'B']) {
    t.deepEqual(fates(await install(p, [tag(1, 'ours', label)])), ['conflict blog.tag 1']);
  }
  await install(p, []);
  t.deepEqual(await p.rows('blog_tag'), [[1, 'theirs', null]]);
});

onEach('keep-edits still finds a row by the natural key that someone has edited', async (t, p) => {
  await install(await blog(p, {}, KEEP), [tag(1, 'a')]);
  await p.sql("update blog_tag set slug = 'mine'");
  await install(p, [tag(1, 'a'), record('blog.post', 1, { title: 'x', tags: [['a']] })]);
  t.deepEqual(await p.column('blog_post_tags', 'tag_id'), [1]);
});

onEach('keep-edits treats a list as one field', async (t, p) => {
  const records = (tags) => [tag(1, 'a'), tag(2, 'b'), tag(3, 'c'), record('blog.post', 1, { title: 'x', tags })];
  await install(await blog(p, {}, KEEP), records([1]));
  await install(p, records([2]));
  await p.sql('insert into blog_post_tags (post_id, tag_id) values (1, 3)');
  t.deepEqual(fates(await install(p, records([1]))), ['conflict blog.post 1']);
  t.deepEqual(await p.column('blog_post_tags', 'tag_id'), [2, 3]);
});

onEach('keep-edits fills a field that the fixture gives for the first time, unless it was edited', async (t, p) => {
  const posts = (fields) => [1, 2].map((pk) => record('blog.post', pk, { title: 'x', ...fields }));
  await install(await blog(p, {}, KEEP), posts({}));
  await p.sql('update blog_post set views = 7 where id = 2');
  await install(p, posts({ views: 3 }));
  t.deepEqual(await p.rows('blog_post', 'id', 'views'), [
    [1, 3],
    [2, 7],
  ]);
});

onEach('turning a policy on loses nothing', async (t, p) => {
  await (await blog(p)).sql("insert into blog_tag values (9, 'old', 'Old')");
  await install(p, [tag(1, 'a', 'A'), tag(2, 'b', 'B'), tag(9, 'old', 'Old')]);
  await p.sql("update blog_tag set label = 'Mine' where id = 1");
  await install(p.configure({ apps: [{ name: 'blog', ...KEEP, prune: true }] }), [tag(1, 'a', 'A'), tag(2, 'b', 'B2')]);
  t.deepEqual(await p.column('blog_tag', 'label'), ['B2', 'Mine', 'Old']);
});

onEach('insert-only adds missing rows and touches nothing else', async (t, p) => {
  await install(await blog(p, {}, { initialData: 'insert-only' }), [
    tag(1, 'a', 'A'),
    record('blog.post', 1, { title: 'x', tags: [1] }),
  ]);
  await install(p, [tag(1, 'a', 'A2'), tag(2, 'b', 'B'), record('blog.post', 1, { title: 'y', tags: [2] })], {
    force: true,
  });
  t.deepEqual(
    [
      await p.column('blog_tag', 'label'),
      await p.column('blog_post', 'title'),
      await p.column('blog_post_tags', 'tag_id'),
    ],
    [['A', 'B'], ['x'], [1]],
  );
});

onSqlite("keeps a password's value out of the log", async (t, p) => {
  await p
    .configure({ apps: ['blog'] })
    .sql('create table blog_user (id SERIAL, password text)', "insert into blog_user values (1, 'hunter2')");
  await install(p, [record('blog.user', 1, { password: 'swordfish' })]);
  t.regex(p.said, /changed password from \*\*\* to \*\*\*/);
});

onEach('keep-edits holds back the rows that would attach to a stranger under the same key', async (t, p) => {
  await (await blog(p, {}, KEEP)).sql("insert into blog_author values (1, 'stranger', null), (2, 'bob', 'Edited')");
  const authors = [record('blog.author', 1, { name: 'ann' }), record('blog.author', 2, { name: 'bob', bio: 'Bio' })];
  await install(p, [
    ...authors,
    ...[1, 2, ['ann']].map((author, i) => record('blog.post', i + 1, { title: 'x', author })),
  ]);
  t.deepEqual(await p.column('blog_post', 'id'), [2]);
});

onEach('keep-edits goes on merging a row with no pk whose natural key has been edited', async (t, p) => {
  await install(await blog(p, {}, KEEP), [tag(undefined, 'a', 'A')]);
  await p.sql("update blog_tag set slug = 'mine'");
  await install(p, [tag(undefined, 'a', 'A2'), record('blog.post', 1, { title: 'x', tags: [['a']] })]);
  t.deepEqual([await p.rows('blog_tag'), await p.count('blog_post_tags')], [[[1, 'mine', 'A2']], 1]);
});

on(['sqlite3', 'mysql'], 'an update leaves an unchanged timestamp as it is stored', async (t, p) => {
  await p
    .configure({ apps: ['blog'] })
    .sql(
      `create table blog_a (id SERIAL, n integer, stamp ${p.backend === 'mysql' ? 'timestamp null on update now()' : 'datetime'})`,
    );
  await p.load([record('blog.a', 1, { stamp: '2020-01-02 03:04:05' })]);
  if (p.backend === 'sqlite3') await p.sql('update blog_a set stamp = 1577934245000');
  const before = await p.column('blog_a', 'stamp');
  await install(p, [record('blog.a', 1, { n: 1, stamp: '2020-01-02 03:04:05' })]);
  t.deepEqual(await p.column('blog_a', 'stamp'), before);
});

onEach("keep-edits doesn't take over a row that is given a deleted one's id", async (t, p) => {
  const author = (bio) => record('blog.author', undefined, { name: 'demo', bio });
  await install(await blog(p, {}, { ...KEEP, prune: true }), [author('user'), tag(1, 'a', 'A')]);
  await p.sql('delete from blog_author', 'delete from blog_tag');
  await p.api.migrate();
  await p.sql("insert into blog_author values (1, 'carol', 'user')", "insert into blog_tag values (1, 'a', 'A')");
  await p.sql("update blog_tag set slug = 'mine'");
  const post = record('blog.post', 1, { title: 'x', author: ['demo'] });
  await install(p, [author('admin'), tag(1, 'a', 'A2'), post]);
  await install(p, [], { force: true });
  t.deepEqual(
    [await p.rows('blog_author'), await p.rows('blog_tag'), await p.count('blog_post')],
    [[[1, 'carol', 'user']], [[1, 'mine', 'A']], 0],
  );
});

onEach("insert-only doesn't find a stranger by the record's natural key", async (t, p) => {
  await (await blog(p, {}, { initialData: 'insert-only' })).sql("insert into blog_tag values (2, 'mine', null)");
  const { warnings } = await install(p, [tag(2, 'y'), record('blog.post', 1, { title: 'x', tags: [['y']] })]);
  t.regex(warnings.join('\n'), /tags: \["y"\] refers to a row of blog.tag that is not being installed/);
  t.is(await p.count('blog_post_tags'), 0);
});

for (const initialData of ['keep-edits', 'insert-only']) {
  onEach(`${initialData} holds back a record whose natural key the application has taken`, async (t, p) => {
    await (await blog(p, {}, { initialData })).sql("insert into blog_tag values (1, 'news', 'Mine')");
    const { warnings } = await install(p, [tag(100, 'news', 'News'), tag(101, 'tips')]);
    t.regex(warnings.join(), /blog.tag \(slug "news"\): held back \(another row has its natural key\)/);
    t.deepEqual(await p.rows('blog_tag', 'id', 'label'), [
      [1, 'Mine'],
      [101, null],
    ]);
  });
}

onEach("keep-edits doesn't refill a list that was empty before initial_data held the row", async (t, p) => {
  await (await blog(p, {}, KEEP)).sql("insert into blog_post (id, title) values (1, 'x')");
  const { warnings } = await install(p, [tag(1, 'a'), record('blog.post', 1, { title: 'x', tags: [1] })]);
  t.regex(warnings.join(), /conflict: kept tags without adding \["a"\]/);
  await p.api.migrate();
  t.is(await p.count('blog_post_tags'), 0);
});

onEach('keep-edits keeps a link in which someone has written', async (t, p) => {
  await (await blog(p, {}, KEEP)).sql('alter table blog_post_tags add note text');
  const records = (tags) => [tag(1, 'a'), record('blog.post', 1, { title: 'x', tags })];
  await install(p, records([1]));
  await p.sql("update blog_post_tags set note = 'mine'");
  t.regex((await install(p, records([]))).warnings.join(), /the link to 1 cannot go, since it was edited here/);
  t.deepEqual(await p.column('blog_post_tags', 'note'), ['mine']);
  await p.api.migrate({ force: true });
  t.is(await p.count('blog_post_tags'), 0);
});

onEach("a deleted row stays deleted after a person's row has had its natural key for a while", async (t, p) => {
  await install(await blog(p, {}, { ...KEEP, prune: true }), [tag(undefined, 'a', 'A')]);
  await p.sql('delete from blog_tag', "insert into blog_tag (slug, label) values ('a', 'Mine')");
  await p.api.migrate();
  await p.sql('delete from blog_tag');
  await p.api.migrate();
  t.is(await p.count('blog_tag'), 0);
});
