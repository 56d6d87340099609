import { migration, on, onEach, onSqlite, record } from '../support/project.js';
import { BLOG, creating, twoApps } from '../support/schemas.js';

const [AUTHOR, TAG, POST, LINKS] = BLOG;
const tag = (pk, fields) => record('blog.tag', pk, { slug: `t${pk}`, ...fields });
const post = (pk, fields) => record('blog.post', pk, { title: 'x', ...fields });

/** Deploys a release, which has these records and perhaps more files. */
const release = (p, records, files = {}) =>
  p
    .configure({ apps: ['blog'], initialData: 'keep-edits', prune: true })
    .write({ 'seeds/blog/initial_data.json': records, ...files })
    .api.migrate();
const first = (p, ...tables) => ({ 'migrations/blog/1.js': creating(p, ...tables) });
const step = (p, number, up, down = []) => ({
  [`migrations/blog/${number}.js`]: migration(
    up.map((sql) => p.dialect(sql)),
    down,
  ),
});

onEach('rolling back and forward gives a column and a list their initial data again', async (t, p) => {
  await release(p, [tag(1, { colour: 'red' }), post(1, { tags: [1] })], {
    ...first(p, AUTHOR, TAG, POST),
    ...step(
      p,
      2,
      ['alter table blog_tag add colour varchar(9)', LINKS],
      ['alter table blog_tag drop column colour', 'drop table blog_post_tags'],
    ),
  });
  await p.api.migrate({ app: 'blog', target: '1' });
  await p.api.migrate();
  t.deepEqual([await p.column('blog_tag', 'colour'), await p.column('blog_post_tags', 'tag_id')], [['red'], [1]]);
});

onEach("a column that takes a dropped one's name keeps its own record", async (t, p) => {
  await release(p, [tag(1, { label: 'L' })], first(p, TAG));
  const changes = ['alter table blog_tag drop column label', 'alter table blog_tag rename column slug to label'];
  await release(p, [record('blog.tag', 1, { label: 'new' })], step(p, 2, changes));
  t.deepEqual(await p.rows('blog_tag'), [[1, 'new']]);
});

onEach('a key column that is dropped and added again gets its rows again', async (t, p) => {
  const adding = ['alter table blog_item add code varchar(9)', 'create unique index by_code on blog_item (code)'];
  const dropping = [
    p.backend === 'sqlite3' ? 'drop index by_code' : 'select 1',
    'alter table blog_item drop column code',
  ];
  await release(p, [record('blog.item', undefined, { code: 'a' })], {
    ...first(p, 'create table blog_item (n integer)'),
    ...step(p, 2, adding, ['delete from blog_item', ...dropping]),
  });
  await p.api.migrate({ app: 'blog', target: '1' });
  await p.api.migrate();
  t.deepEqual(await p.column('blog_item', 'code'), ['a']);
});

onEach("a column's new type is no edit", async (t, p) => {
  const item = (pk, price, day) => record('blog.item', pk, { price, day });
  const tables = first(p, 'create table blog_item (id SERIAL, price integer, day date)');
  await release(p, [item(1, 5, '2020-01-02'), item(2, 5, '2020-01-02')], tables);
  const retype = migration((knex) =>
    knex.schema.alterTable('blog_item', (table) => {
      table.decimal('price', 8, 2).alter();
      table.datetime('day', { useTz: false }).alter();
    }),
  );
  const { initialData } = await release(p, [item(1, 6.5, '2020-01-03')], { 'migrations/blog/2.js': retype });
  t.deepEqual(
    initialData.rows.map(({ action, fields }) => [action, fields.length]),
    [
      ['change', 2],
      ['prune', 0],
    ],
  );
});

onEach("a list's record follows its join table's new name", async (t, p) => {
  const tags = [tag(1), tag(2)];
  await release(p, [...tags, ...[1, 2, 3].map((pk) => post(pk, { tags: [1] }))], first(p, AUTHOR, TAG, POST, LINKS));
  await p.sql('delete from blog_post_tags where post_id = 2');
  const renaming = step(p, 2, ['alter table blog_post_tags rename to blog_post_labels']);
  await release(p, [...tags, post(1, { labels: [1, 2] }), post(2, { labels: [1] })], renaming);
  t.deepEqual(
    [await p.column('blog_post_labels', 'post_id'), await p.column('blog_post', 'id')],
    [
      [1, 1],
      [1, 2],
    ],
  );
});

for (const [backend, ...statements] of [
  [
    'mysql',
    'rename table blog_author to blog_old, blog_tag to blog_word',
    'alter table blog_word change label caption varchar(50)',
  ],
  ['mysql', 'alter table blog_tag rename column label to caption, rename as blog_word'],
  [
    'postgresql',
    'do $$ begin alter table blog_tag rename to blog_word; end $$',
    'alter table only blog_word rename label to caption',
  ],
]) {
  on(backend, `follows ${statements[0]}`, async (t, p) => {
    const hook = "insert into blog_tag (id, slug) values (9, 'hook');";
    await release(p, [tag(1, { label: 'L' }), tag(2)], { ...first(p, AUTHOR, TAG), 'sql/blog/tag.sql': hook });
    await p.sql('update blog_tag set label = null', 'delete from blog_tag where id = 2');
    const words = [record('blog.word', 1, { slug: 't1', caption: 'L' }), record('blog.word', 2, { slug: 't2' })];
    await release(p, words, { ...step(p, 2, statements), 'sql/blog/tag.sql': null, 'sql/blog/word.sql': hook });
    t.deepEqual(await p.rows('blog_word', 'id', 'caption'), [
      [1, null],
      [9, null],
    ]);
  });
}

onEach('a table that replaces one put aside is new, unless the rows were copied into it', async (t, p) => {
  const table = 'create table blog_tag (id integer primary key, slug varchar(9))';
  const hook = { 'sql/blog/tag.sql': "insert into blog_tag values (9, 'hook');" };
  await release(p, [tag(1)], { ...first(p, table), ...hook });
  const copy = 'insert into blog_tag select * from blog_a';
  const { hooks } = await release(p, [tag(1)], step(p, 2, ['alter table blog_tag rename to blog_a', table, copy]));
  t.deepEqual(hooks, []);
  await release(p, [tag(1)], step(p, 3, ['alter table blog_tag rename to blog_b', table]));
  t.deepEqual([await p.column('blog_tag', 'id'), await p.count('blog_b')], [[1, 9], 2]);
});

onEach('a table that a hook makes anew gets its own hook and its initial data again', async (t, p) => {
  const maker = (column) =>
    `-- seed:run on-change\ncreate table blog_cache (id integer primary key, ${column} integer);\n-- seed:down\ndrop table blog_cache;`;
  const files = { ...first(p, TAG), 'sql/blog/cache.sql': 'insert into blog_cache (id) values (9);' };
  for (const column of ['a', 'b']) {
    await release(p, [record('blog.cache', 1)], { ...files, 'sql/blog/tag.sql': maker(column) });
    t.deepEqual(await p.rows('blog_cache', 'id', column), [
      [1, null],
      [9, null],
    ]);
  }
});

onEach("two hooks that make each other's tables anew run once each", async (t, p) => {
  const remake = (name) => `drop table blog_${name}; create table blog_${name} (id integer);`;
  const tables = first(p, 'create table blog_a (id integer)', 'create table blog_b (id integer)');
  await release(p, [], { ...tables, 'sql/blog/a.sql': remake('b'), 'sql/blog/b.sql': remake('a') });
  t.deepEqual((await p.api.migrate()).hooks, []);
});

on('postgresql', "a drop in a function's body is no drop", async (t, p) => {
  await release(p, [], { ...first(p, TAG), 'sql/blog/tag.sql': "insert into blog_tag (slug) values ('hook');" });
  const body = 'begin drop table blog_tag; create table blog_tag (id integer); end';
  const { hooks } = await release(
    p,
    [],
    step(p, 2, [`create function f() returns void language plpgsql as $$ ${body} $$`]),
  );
  t.deepEqual(hooks, []);
});

onEach('undoes an on-change hook before its table is altered back, and runs it again afterwards', async (t, p) => {
  const view = (name, table, column) =>
    `-- seed:run on-change\ncreate view ${name} as select ${column} from ${table};\n-- seed:down\ndrop view ${name};`;
  await release(p, [], {
    ...first(p, AUTHOR, TAG),
    ...step(p, 2, ['alter table blog_tag add colour varchar(9)'], ['alter table blog_tag drop column colour']),
    'sql/blog/tag.sql': view('colours', 'blog_tag', 'colour'),
    'sql/blog/author.sql': view('names', 'blog_author', 'name'),
  });
  t.regex((await p.seed('migrate', 'blog', '1', '--dry-run')).stdout, /Hooks\n {2}- undo sql\/blog\/tag.sql: .*\n$/);
  const back = await p.api.migrate({ app: 'blog', target: '1' });
  t.deepEqual(back.hooks, [{ file: 'sql/blog/tag.sql', model: 'blog.tag', reason: 'undo' }]);
  t.is(await p.count('names'), 0);
  await p.api.migrate();
  t.is(await p.count('colours'), 0);
});

onSqlite('a rollback that fails names the hooks that had been undone for it', async (t, p) => {
  await release(p, [], {
    ...step(p, 1, [TAG], ['nonsense']),
    'sql/blog/tag.sql': "insert into blog_tag (slug) values ('hook');\n-- seed:down\ndelete from blog_tag;",
  });
  await t.throwsAsync(p.api.migrate({ app: 'blog', target: 'zero' }), {
    message: /It was rolled back.\nBefore that, sql\/blog\/tag.sql had been undone/,
  });
  await p.api.migrate();
  t.is(await p.count('blog_tag'), 1);
});

onEach("a hook that gains a backend's suffix doesn't run again", async (t, p) => {
  const hook = "insert into blog_tag (slug) values ('hook');";
  await release(p, [], { ...first(p, TAG), 'sql/blog/tag.sql': hook });
  const file = `sql/blog/tag.${p.backend}.sql`;
  t.true((await p.write({ 'sql/blog/tag.sql': null, [file]: hook }).api.migrate({ dryRun: true })).upToDate);
  t.deepEqual((await p.api.migrate()).hooks, []);
  t.regex((await p.write({ [file]: `${hook} select 1;` }).api.migrate()).warnings.join(), /has been edited/);
});

onSqlite("reset refuses to bring back a dependent app's deleted row", async (t, p) => {
  twoApps(p, { initialData: 'keep-edits' }).write({ 'seeds/shop/initial_data.json': [record('shop.order', 1)] });
  await p.api.migrate();
  await p.sql('delete from shop_order');
  await t.throwsAsync(p.api.reset(['auth']), { message: /shop.order would be lost, or deleted ones come back/ });
});

on('postgresql', "a table that moves to another schema keeps its hook's record", async (t, p) => {
  const hook = 'insert into plan values (1);';
  await p.write({ 'migrations/1.js': migration('create table plan (id integer)'), 'sql/plan.sql': hook }).api.migrate();
  p.configure({ models: { plan: { table: 'billing.plan' } } }).write({
    'migrations/2.js': migration(['create schema billing', 'alter table plan set schema billing']),
  });
  t.deepEqual([(await p.api.migrate()).hooks, await p.count('billing.plan')], [[], 1]);
});

on('postgresql', "a tenant doesn't take the table that its own one hides", async (t, p) => {
  await p
    .write({ 'migrations/1.js': migration(['create table orders (id integer)', 'insert into orders values (1)']) })
    .api.migrate();
  await p.sql('create schema t2');
  await p.configure({}, { searchPath: ['t2', 'public'] }).api.migrate();
  await p.api.flush();
  t.deepEqual([await p.count('t2.orders'), await p.count('public.orders')], [0, 1]);
});
