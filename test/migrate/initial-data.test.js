import { migration, on, onEach, onSqlite, record } from '../support/project.js';
import { blog, BLOG, creating, cycle, twoApps } from '../support/schemas.js';

const install = (p, records, options) => p.write({ 'seeds/blog/initial_data.json': records }).api.migrate(options);
const tag = (pk, slug, label = null) => record('blog.tag', pk, { slug, label });
const fates = ({ initialData }) =>
  initialData.rows.map(({ action, model, key }) => `${action} ${model} ${Object.values(key)}`);
const KEEP = { initialData: 'keep-edits' };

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
    'Warning: seeds/blog/initial_data.json:2: blog.tag (pk 1): changed label from "Mine" to "A" (it had been edited here)\n',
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
  t.regex(again.warnings[0], /\(pk 2\): conflict: kept label as "Mine", not "B2"/);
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
    /blog.post \(pk 1\): not written .*author: \["ann"\] refers to a row of blog.author that is not being installed/,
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

onEach('prunes what it installed, and keeps what is referenced, edited or not its own', async (t, p) => {
  const posts = [1, 2].map((pk) => record('blog.post', pk, { title: 'x', author: pk, tags: [pk] }));
  const authors = [1, 2].map((pk) => record('blog.author', pk, { name: `a${pk}` }));
  await install(await blog(p, {}, { prune: true }), [
    tag(1, 'a'),
    tag(2, 'b'),
    tag(undefined, 'c'),
    tag(undefined, 'd', 'D'),
    ...authors,
    ...posts,
  ]);
  await p.sql(
    "insert into blog_comment (body, post_id) values ('mine', 2)",
    "insert into blog_tag (slug) values ('mine')",
    "update blog_tag set label = 'Mine' where slug = 'd'",
  );
  const plan = await install(p, [], { dryRun: true });
  const done = await p.api.migrate();
  t.deepEqual(fates(plan), fates(done));
  t.regex(done.warnings.join('\n'), /blog.post \(pk 2\): kept .*a row of blog.comment still refers to it/);
  t.deepEqual(
    [await p.column('blog_tag', 'slug'), await p.column('blog_author', 'id'), await p.column('blog_post', 'id')],
    [['b', 'd', 'mine'], [2], [2]],
  );
  t.deepEqual([await p.count('blog_comment'), await p.count('blog_post_tags')], [1, 1]);
  await p.sql('delete from blog_comment');
  await p.api.migrate();
  t.deepEqual(await p.column('blog_tag', 'slug'), ['d', 'mine']);
});

onEach('foresees the pruning of a row that the same run frees', async (t, p) => {
  const post = (author, tags) => record('blog.post', 1, { title: 'x', author, tags });
  await install(await blog(p, {}, { prune: true }), [
    record('blog.author', 1, { name: 'a' }),
    tag(1, 'a'),
    post(1, [1]),
  ]);
  const plan = fates(await install(p, [post(null, [])], { dryRun: true }));
  t.deepEqual(plan, fates(await p.api.migrate()));
  t.deepEqual(plan.filter((fate) => fate.startsWith('prune')).sort(), ['prune blog.author 1', 'prune blog.tag 1']);
});

onEach('keeps a row whose record gains a pk, and makes room for one whose pk changes', async (t, p) => {
  await install(await blog(p, {}, { prune: true }), [tag(undefined, 'a')]);
  t.true((await install(p, [tag(1, 'a')])).upToDate);
  await install(p, [tag(5, 'a')]);
  t.deepEqual(await p.column('blog_tag', 'id'), [5]);
});

onSqlite('prunes nothing while an app is behind', async (t, p) => {
  twoApps(p, { prune: true }).write({ 'seeds/shop/initial_data.json': [record('auth.user', 1, { name: 'a' })] });
  await p.api.migrate();
  await p.api.migrate({ app: 'shop', target: 'zero' });
  t.is(await p.count('auth_user'), 1);
});

onSqlite('never prunes a row that a polymorphic link refers to', async (t, p) => {
  await p.sql('create table blog_like (id SERIAL, kind text, target text)');
  await install(await blog(p, { 'blog.like': { references: { target: { typeField: 'kind' } } } }, { prune: true }), [
    tag(1, 'a'),
    tag(2, 'b'),
  ]);
  await p.sql("insert into blog_like (kind, target) values ('blog.tag', '1'), ('blog.post', '2')");
  await install(p, []);
  t.deepEqual(await p.column('blog_tag', 'id'), [1]);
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

onEach('keep-edits and prune follow a renamed column, and see an edit in an omitted one', async (t, p) => {
  await install(await blog(p, {}, { ...KEEP, prune: true }), [
    tag(1, 'a', 'A'),
    tag(2, 'b', 'B'),
    tag(3, 'c', 'C'),
    record('blog.tag', 4, { slug: 'd' }),
  ]);
  await p.sql("update blog_tag set label = 'Mine' where id in (2, 4)");
  p.write({
    'migrations/blog/1.js': migration((knex) =>
      knex.schema.alterTable('blog_tag', (table) => table.renameColumn('label', 'caption')),
    ),
  });
  await install(p, [record('blog.tag', 1, { slug: 'a', caption: 'A2' })]);
  t.deepEqual(await p.rows('blog_tag', 'id', 'caption'), [
    [1, 'A2'],
    [2, 'Mine'],
    [4, 'Mine'],
  ]);
});

onSqlite(
  "prune goes by the parent's collation, and spares the tables of an app that has been taken off the list",
  async (t, p) => {
    await p.sql(
      'create table blog_plan (code text primary key collate nocase)',
      'create table blog_user (plan text references blog_plan on delete cascade)',
    );
    await install(await blog(p, {}, { prune: true }), [record('blog.plan', 'pro'), tag(1, 'a')]);
    await p.sql("insert into blog_user values ('PRO')");
    await install(p, [tag(1, 'a')]);
    await p.configure({ apps: ['other'], prune: true }).api.migrate();
    t.deepEqual([await p.count('blog_user'), await p.count('blog_tag')], [1, 1]);
  },
);

on('mysql', 'prune spares a table that another database refers to', async (t, p) => {
  await install(await blog(p, {}, { prune: true }), [tag(1, 'a')]);
  await (
    await p.twin()
  ).sql(`create table far (tag_id integer, foreign key (tag_id) references ${p.database.name}.blog_tag (id))`);
  t.regex((await install(p, [])).warnings.at(-1), /cannot be read from here/);
  t.is(await p.count('blog_tag'), 1);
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

onEach('prune keeps the links that turn from records into a list', async (t, p) => {
  const rows = [tag(1, 'a'), tag(2, 'b')];
  const links = [1, 2].map((pk) => record('blog.post_tags', undefined, { post: 1, tag: pk }));
  await install(await blog(p, {}, { prune: true }), [...rows, record('blog.post', 1, { title: 'x' }), ...links]);
  t.true((await install(p, [...rows, record('blog.post', 1, { title: 'x', tags: [1, 2] })])).upToDate);
  t.deepEqual(await p.column('blog_post_tags', 'tag_id'), [1, 2]);
});

onEach('prune keeps a row whose list or links have been edited', async (t, p) => {
  await (await blog(p, {}, { ...KEEP, prune: true })).sql('alter table blog_post_tags add note varchar(20)');
  const tags = [tag(1, 'a'), tag(2, 'b')];
  await install(p, [...tags, ...[1, 2, 3].map((pk) => record('blog.post', pk, { title: 'x', tags: [1, 2] }))]);
  await p.sql(
    "update blog_post_tags set note = 'mine' where post_id = 1",
    'delete from blog_post_tags where post_id = 2 and tag_id = 1',
  );
  await install(p, tags);
  t.deepEqual([await p.column('blog_post', 'id'), await p.count('blog_post_tags')], [[1, 2], 3]);
  await p.api.migrate({ force: true });
  t.is(await p.count('blog_post'), 0);
});

onEach("foresees a prune while another app has a pending migration, whatever that app's files hold", async (t, p) => {
  const users = [1, 2].map((pk) => record('auth.user', pk, { name: `u${pk}` }));
  twoApps(p, { prune: true }).write({ 'seeds/auth/initial_data.json': users });
  await p.write({ 'seeds/shop/initial_data/a.json': [record('auth.group', 1), record('shop.order', 1)] }).api.migrate();
  p.write({
    'seeds/auth/initial_data.json': users.slice(0, 1),
    'migrations/shop/0002_item.js': creating(p, 'create table shop_item (id SERIAL, name varchar(9))'),
    'seeds/shop/initial_data/shop.item.csv': 'id,name\n1,new\n',
  });
  t.deepEqual(fates(await p.api.migrate({ dryRun: true })), ['prune auth.user 2']);
});

onSqlite("an earlier release doesn't prune a later one's rows", async (t, p) => {
  const later = { 'migrations/blog/2.js': migration([]) };
  await install((await blog(p, {}, { prune: true })).write({ 'migrations/blog/1.js': migration([]), ...later }), [
    tag(1, 'a'),
    tag(2, 'b'),
  ]);
  await install(p.write({ 'migrations/blog/2.js': null }), [tag(1, 'a')]);
  t.is(await p.count('blog_tag'), 2);
  await p.write({ 'migrations/blog/1.js': null, ...later }).api.migrate();
  t.is(await p.count('blog_tag'), 1);
});

on('postgresql', 'prune never cascades into rows that row security hides', async (t, p) => {
  const url = await p.user('grant create on schema public to USER');
  p.configure({ apps: ['blog'], prune: true }).write({
    'migrations/blog/1.js': migration([
      p.dialect(BLOG[1]),
      'create table blog_order (tag_id integer references blog_tag on delete cascade)',
      'alter table blog_order enable row level security, force row level security',
    ]),
    'seeds/blog/initial_data.json': [tag(1, 'a')],
  });
  await p.seed('migrate', '--url', url);
  await p.sql('insert into blog_order values (1)');
  const { stderr } = await p.write({ 'seeds/blog/initial_data.json': [] }).seed('migrate', '--url', url);
  t.regex(stderr, /blog.tag \(pk 1\): kept .*cannot be read from here/);
  t.is(await p.count('blog_order'), 1);
});

on('mysql', 'prune and flush respect a foreign key in a database that the user cannot see', async (t, p) => {
  const url = await p.user(`grant all on ${p.database.name}.* to USER`);
  const author = record('blog.author', 1, { name: 'a' });
  await install(await blog(p, {}, { prune: true }), [
    tag(1, 'a'),
    author,
    record('blog.post', 1, { title: 'x', author: 1 }),
  ]);
  await (
    await p.twin()
  ).sql(
    `create table far (tag_id integer, foreign key (tag_id) references ${p.database.name}.blog_tag (id))`,
    'insert into far values (1)',
  );
  const { stderr } = await p.write({ 'seeds/blog/initial_data.json': [] }).seed('migrate', '--url', url);
  t.regex(stderr, /blog.tag \(pk 1\): kept .*cannot be read from here/);
  for (const login of [url, p.url]) {
    t.regex(
      (await p.attempt('flush', '--no-input', '--url', login)).stderr,
      /from here refers to blog_tag.\nNothing was/,
    );
  }
  t.deepEqual([await p.count('blog_tag'), await p.count('blog_author')], [1, 0]);
});
