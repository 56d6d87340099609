import { fates, install, KEEP, tag } from '../support/initial-data.js';
import { migration, on, onEach, onSqlite, POSTGRES_VERSION, record } from '../support/project.js';
import { blog, BLOG, creating, twoApps } from '../support/schemas.js';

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
  t.regex(stderr, /blog.tag \(slug "a"\): kept .*cannot be read from here/);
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
  t.regex(stderr, /blog.tag \(slug "a"\): kept .*cannot be read from here/);
  for (const login of [url, p.url]) {
    t.regex(
      (await p.attempt('flush', '--no-input', '--url', login)).stderr,
      /from here refers to blog_tag.\nNothing was/,
    );
  }
  t.deepEqual([await p.count('blog_tag'), await p.count('blog_author')], [1, 0]);
});

onEach('prune and keep-edits follow a primary key that a migration retypes', async (t, p) => {
  const table = (name, type) => `create table ${name} (id ${type} primary key, label text)`;
  p.configure({ apps: ['blog'], prune: true, ...KEEP }).write({
    'migrations/blog/1.js': migration(table('blog_rate', 'decimal(5, 1)')),
  });
  const rates = ['7.5', '8.5', '9.5'].map((pk) => record('blog.rate', pk, { label: 'x' }));
  await install(p, rates);
  await p.sql('delete from blog_rate where id = 8.5');
  const retype = {
    sqlite3: [
      table('wider', 'decimal(6, 2)'),
      'insert into wider select * from blog_rate',
      'drop table blog_rate',
      'alter table wider rename to blog_rate',
    ],
    postgresql: 'alter table blog_rate alter id type decimal(6, 2)',
    mysql: 'alter table blog_rate modify id decimal(6, 2) not null',
  };
  await install(p.write({ 'migrations/blog/2.js': migration(retype[p.backend]) }), rates.slice(0, 2));
  t.deepEqual(
    (await p.dump()).map(({ pk }) => pk),
    ['7.50'],
  );
});

on('postgresql', 'prune passes over a recorded key that its column can no longer hold', async (t, p) => {
  await install(await blog(p, {}, { prune: true }), [tag(undefined, 'a')]);
  await p.sql('alter table blog_tag drop id cascade, add id uuid primary key default gen_random_uuid()');
  t.like((await p.api.migrate()).initialData.models[0], { unchanged: 1, pruned: 0 });
});

onEach('prune never takes a row whose key only equals a dropped one', async (t, p) => {
  if (p.backend === 'postgresql') await p.sql('create extension citext');
  const type = { sqlite3: 'text collate nocase', postgresql: 'citext', mysql: 'varchar(3)' }[p.backend];
  await p.configure({ apps: ['blog'], prune: true }).sql(`create table blog_unit (code ${type} primary key)`);
  await install(p, [record('blog.unit', 'eur')]);
  await p.sql("update blog_unit set code = 'EUR'");
  await install(p, [record('blog.unit', 'EUR')], { force: true });
  t.deepEqual(await p.column('blog_unit', 'code'), ['EUR']);
});

onEach('prune finds the rows that refer to a key in another spelling', async (t, p) => {
  if (p.backend === 'postgresql') {
    await p.sql("create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
  }
  const cases = {
    sqlite3: [
      ['integer', '', 1, '1'],
      ['integer', 'text', 1, '01'],
      ['text collate nocase', 'text', 'EUR', 'eur'],
    ],
    postgresql: [
      // From version 18, a foreign key must have such a collation on both sides.
      ['text collate loose', `text collate ${POSTGRES_VERSION >= 18 ? 'loose' : '"C"'}`, 'EUR', 'eur'],
      ['char(5)', 'varchar(9)', 'EUR', 'EUR  '],
    ],
    mysql: [['varchar(5) collate utf8mb4_general_ci', 'varchar(9) collate utf8mb4_general_ci', 'EUR', 'eur ']],
  }[p.backend];
  p.configure({ apps: ['blog'], prune: true });
  for (const [i, [key, reference]] of cases.entries()) {
    await p.sql(
      `create table blog_p${i} (code ${key} primary key)`,
      `create table blog_c${i} (code ${reference}, foreign key (code) references blog_p${i} (code) on delete cascade)`,
    );
  }
  await install(
    p,
    cases.flatMap(([, , pk], i) => [record(`blog.p${i}`, pk), record(`blog.p${i}`, 7)]),
  );
  for (const [i, [, , , value]] of cases.entries()) await p.sql(`insert into blog_c${i} values ('${value}')`);
  await install(p, []);
  for (const i of cases.keys()) t.deepEqual([await p.count(`blog_p${i}`), await p.count(`blog_c${i}`)], [1, 1]);
});

onEach('neither prune nor a shorter list cascades through a link', async (t, p) => {
  await (
    await blog(p, {}, { prune: true })
  ).sql(
    'create table blog_vote (id SERIAL, link_id integer, foreign key (link_id) references blog_post_tags (id) on delete cascade)',
  );
  const [tags, post] = [[tag(1, 'a'), tag(2, 'b')], (pk, list) => record('blog.post', pk, { title: 'x', tags: list })];
  await install(p, [...tags, post(1, [1]), post(2, [1, 2]), post(3, [2])]);
  await p.sql('insert into blog_vote (link_id) select id from blog_post_tags where tag_id = 1');
  const { warnings } = await install(p, [...tags, post(2, [2])]);
  t.regex(warnings[0], /pk 2\): conflict: kept tags .*the link to 1 cannot go, since a row of blog.vote refers to it/);
  t.regex(warnings[1], /pk 1\): kept .*a row of blog.vote still refers to one of its links/);
  await t.throwsAsync(p.load([post(2, [])]), {
    message: /^data.json:2: blog.post \(pk 2\): tags: the link to 1 cannot go/,
  });
  t.deepEqual([await p.column('blog_post', 'id'), await p.count('blog_vote')], [[1, 2], 2]);
  await p.sql('delete from blog_vote');
  await p.api.migrate();
  t.deepEqual(await p.rows('blog_post_tags', 'post_id', 'tag_id'), [[2, 2]]);
});

onEach('prunes a child and its parent together, with the links that the child was given', async (t, p) => {
  await (
    await blog(p, {}, { prune: true })
  ).sql(
    'create table blog_review (post_ptr_id integer primary key, foreign key (post_ptr_id) references blog_post (id))',
  );
  const review = (pk) => [record('blog.post', pk, { title: 'x' }), record('blog.review', pk, { tags: [1] })];
  await install(p, [tag(1, 'a'), ...[1, 2, 3].flatMap(review)]);
  await p.sql(
    "insert into blog_comment (body, post_id) values ('mine', 2)",
    'delete from blog_post_tags where post_id = 3',
  );
  await install(p, [tag(1, 'a')]);
  t.deepEqual(
    [await p.column('blog_post', 'id'), await p.column('blog_review', 'post_ptr_id')],
    [
      [2, 3],
      [2, 3],
    ],
  );
});

onEach('prune keeps a row that the application has linked a second time to the same one', async (t, p) => {
  await p.configure({ apps: ['blog'], prune: true }).sql(
    ...BLOG.slice(0, 3),
    `create table blog_post_tags (id SERIAL, post_id integer, tag_id integer, site integer,
       foreign key (post_id) references blog_post (id), foreign key (tag_id) references blog_tag (id))`,
  );
  await install(p, [tag(1, 'a'), record('blog.post', 1, { title: 'x', tags: [1] })]);
  await p.sql('insert into blog_post_tags (post_id, tag_id, site) values (1, 1, 7)');
  await install(p, [tag(1, 'a')]);
  t.is(await p.count('blog_post_tags'), 2);
});

onEach('a record that is held back for a reference stops no other row from being pruned', async (t, p) => {
  await blog(p, { 'blog.post': { naturalKey: ['title'] } }, { initialData: 'keep-edits', prune: true });
  const author = record('blog.author', 1, { name: 'ann' });
  await install(p, [author, record('blog.post', undefined, { title: 'Old' })]);
  await p.sql('delete from blog_author');
  await install(p, [author, record('blog.post', undefined, { title: 'New', author: 1 })]);
  t.is(await p.count('blog_post'), 0);
});
