import { on, onEach, onSqlite, record } from '../support/project.js';
import { blog, BLOG_ROWS, cycle, filledBlog } from '../support/schemas.js';

const range = (length) => Array.from({ length }, (_, i) => i + 1);

onEach('loads rows in any order, across files', async (t, p) => {
  (await blog(p)).write({ 'a.json': BLOG_ROWS.slice(4).reverse(), 'b.json': BLOG_ROWS.slice(0, 4) });
  t.is((await p.seed('loaddata', 'a', 'b')).stderr, 'Loaded 9 records from 2 fixtures: 9 added\n');
  t.deepEqual(new Set(await p.dump()), new Set(BLOG_ROWS));
});

onEach('gives omitted fields their defaults on insert, and leaves them alone on update', async (t, p) => {
  await filledBlog(p, {
    'blog.post': {
      defaults: { title: ({ views }) => `Seen ${views}`, author: ['bob'] },
      convert: { views: (n) => n * 2 },
    },
  });
  await p.load([
    record('blog.post', 1, { title: 'New' }),
    record('blog.post', 4, { views: 4 }),
    record('blog.post', 5, { title: 'x', author: null }),
  ]);
  t.deepEqual(
    (await p.rows('blog_post')).filter(([id]) => id !== 2 && id !== 3),
    [
      [1, 'New', 10, 1],
      [4, 'Seen 8', 8, 2],
      [5, 'x', 0, null],
    ],
  );
  t.is(await p.count('blog_post_tags'), 3);
});

onEach('lets the later of two records win, by pk or by natural key', async (t, p) => {
  const tag = (pk, slug, label) => record('blog.tag', pk, { slug, label });
  await (
    await blog(p)
  ).load([
    tag(2, 'a', '1'),
    tag(undefined, 'b', '2'),
    tag(1, 'c', '3'),
    tag(2, 'a', '4'),
    tag(undefined, 'b', '5'),
    tag(undefined, 'c', '6'),
  ]);
  t.deepEqual(await p.rows('blog_tag'), [
    [1, 'c', '6'],
    [2, 'a', '4'],
    [3, 'b', '5'],
  ]);
});

onEach('finds a row by a natural key that the same load changes', async (t, p) => {
  await (
    await filledBlog(p)
  ).load([
    record('blog.post', 3, { author: ['ann'] }),
    record('blog.author', 1, { name: 'anne' }),
    record('blog.post', 2, { author: ['anne'] }),
  ]);
  t.deepEqual(await p.column('blog_post', 'author_id'), [1, 1, 1]);
});

onEach('lets unique values move along from row to row', async (t, p) => {
  const tags = (shift) => range(40).map((n) => record('blog.tag', n, { slug: `s${n + shift}` }));
  await (await blog(p)).load(tags(0));
  t.is((await p.load([...tags(1), record('blog.tag', 41, { slug: 's1' })])).models[0].changed, 40);
});

onEach('replaces lists, keeps the links that stay, and links rows that have no pk', async (t, p) => {
  await (
    await filledBlog(p)
  ).load([
    record('blog.post', 1, { tags: [2, ['new'], 2] }),
    record('blog.post', undefined, { title: 'x', tags: [['news']] }),
    record('blog.tag', undefined, { slug: 'new' }),
  ]);
  t.deepEqual(await p.rows('blog_post_tags'), [
    [2, 1, 2],
    [3, 2, 2],
    [4, 1, 3],
    [5, 4, 1],
  ]);
});

onEach('loads a list to the same model, and one in a join table of another name', async (t, p) => {
  const link = (column, table) => `${column} integer not null, foreign key (${column}) references ${table} (id)`;
  await p.sql('create table person (id SERIAL)', 'create table club (id SERIAL)');
  const [friends, members] = [
    [link('to_person_id', 'person'), link('from_person_id', 'person')],
    [link('club_id', 'club'), link('person_id', 'person')],
  ].map((links) => [...links.map((one) => one.split(', ')[0]), ...links.map((one) => one.split(', ')[1])].join(', '));
  await p.sql(
    `create table person_friends (${friends})`,
    `create table membership (${members})`,
    'create table loose (a integer, b integer)',
  );
  p.configure({
    models: { person: { manyToMany: { likes: { through: 'loose', from: 'b', to: 'a', model: 'person' } } } },
  });
  await p.load([record('person', 1, { friends: [2], club: [7], likes: [2] }), record('person', 2), record('club', 7)]);
  t.deepEqual(
    [await p.rows('person_friends'), await p.rows('membership'), await p.rows('loose')],
    [[[2, 1]], [[7, 1]], [[2, 1]]],
  );
});

onEach('loads a long chain backwards', async (t, p) => {
  await p.sql('create table node (id SERIAL, next_id integer, foreign key (next_id) references node (id))');
  await p.load(range(12_000).map((n) => record('node', n, { next: n < 12_000 ? n + 1 : null })));
  t.deepEqual((await p.sql('select count(*) from node where next_id = id + 1')).flat().map(Number), [11_999]);
});

onEach('loads a NOT NULL cycle, by pk and by natural key, and moves rows within it', async (t, p) => {
  await cycle(p);
  await p.load([
    record('org.team', 4, { name: 'a', lead: 7 }),
    record('org.member', 7, { name: 'x', team: 4, boss: 7 }),
  ]);
  const named = [
    record('org.member', undefined, { name: 'y', team: ['b'], boss: ['x'] }),
    record('org.team', undefined, { name: 'b', lead: ['y'] }),
    record('org.member', 7, { team: ['b'] }),
  ];
  await p.load(named);
  t.deepEqual(
    [await p.rows('org_team'), await p.rows('org_member')],
    [
      [
        [4, 'a', 7],
        [5, 'b', 8],
      ],
      [
        [7, 'x', 5, 7],
        [8, 'y', 5, 7],
      ],
    ],
  );
  t.deepEqual(
    (await p.load(named)).models.map(({ unchanged }) => unchanged),
    [2, 1],
  );
});

onEach('names the record at fault inside a cycle', async (t, p) => {
  await cycle(p);
  const members = range(30).map((n) =>
    record('org.member', n, { name: n === 20 ? 'm3' : `m${n}`, team: 1, boss: (n % 30) + 1 }),
  );
  await t.throwsAsync(p.load([record('org.team', 1, { name: 't', lead: 1 }), ...members]), {
    message: /data.json:22: org.member \(pk 20\): name: "m3" clashes/,
  });
  await t.throwsAsync(p.load([record('org.team', 1, { name: 't', lead: 99 })]), { message: /lead: 99 refers to/ });
  t.is(await p.count('org_team'), 0);
});

on('postgresql', 'loads a cycle as a user who may only write rows', async (t, p) => {
  await cycle(p);
  const url = await p.user(
    'grant select, insert, update on all tables in schema public to USER',
    'grant all on all sequences in schema public to USER',
  );
  p.write({
    'data.json': [
      record('org.team', 4, { name: 'a', lead: ['x'] }),
      record('org.member', undefined, { name: 'x', team: 4 }),
    ],
  });
  await p.seed('loaddata', 'data', '--url', url);
  t.deepEqual(await p.rows('org_team'), [[4, 'a', 1]]);
});

onSqlite('puts parents first for a trigger that reads them', async (t, p) => {
  await p.sql(
    'create table node (id SERIAL, parent_id integer references node, depth integer)',
    'create trigger deep after insert on node begin update node set depth = coalesce((select depth + 1 from node where id = new.parent_id), 0) where id = new.id; end',
  );
  await p.load([record('node', 1, { parent: 2 }), record('node', 2, { parent: 3 }), record('node', 3)]);
  t.deepEqual(await p.rows('node', 'id', 'depth'), [
    [1, 2],
    [2, 1],
    [3, 0],
  ]);
});

onEach("gives a child model its parent's lists and natural key, and ignores its parent's columns", async (t, p) => {
  await (
    await filledBlog(p, { 'blog.post': { naturalKey: ['author', 'title'] } })
  ).sql(
    'create table blog_video (post_ptr_id integer primary key, seconds integer, foreign key (post_ptr_id) references blog_post (id))',
  );
  const { warnings } = await p.load([
    record('blog.video', 3, { seconds: 5, title: 'no', tags: [1] }),
    record('blog.video', undefined, { post_ptr: ['bob', 'Second'] }),
  ]);
  t.regex(warnings[0], /"title" is ignored, because it belongs to the parent model, blog.post/);
  t.deepEqual(
    [await p.rows('blog_video'), await p.sql('select tag_id from blog_post_tags where post_id = 3')],
    [
      [
        [2, null],
        [3, 5],
      ],
      [[1]],
    ],
  );
});

onEach('loads composite keys, tables with no key, and references to other columns', async (t, p) => {
  await p.sql(
    'create table country (id SERIAL, code varchar(2) not null unique)',
    'create table city (code varchar(2), number integer, name text, primary key (code, number), foreign key (code) references country (code))',
    'create table visit (code varchar(2), number integer, foreign key (code, number) references city (code, number))',
    'create table setting (name varchar(9) not null unique, value text)',
  );
  const records = (name) => [
    record('visit', undefined, { code: 'fr', number: 1 }),
    record('city', ['fr', 1], { name }),
    record('country', 1, { code: 'fr' }),
    record('setting', undefined, { name: 'n', value: name }),
  ];
  await p.load(records('Paris'));
  await p.load(records('Lyon'));
  t.deepEqual(
    [await p.rows('city'), await p.count('visit'), await p.rows('setting')],
    [[['fr', 1, 'Lyon']], 2, [['n', 'Lyon']]],
  );
  await t.throwsAsync(p.load([record('visit', undefined, { code: 'fr', number: 2 })]), {
    message: /code, number: \["fr",2\] refers to a row of main.city/,
  });
});

onEach('takes mixed-case and reserved names, and leaves generated columns to the database', async (t, p) => {
  await p.sql(
    'create table "Order" ("Id" SERIAL, "group" integer, "Unit Price" integer, total integer generated always as ("group" * 2) stored)',
  );
  const { warnings } = await p.load([record(' Main.ORDER ', 1, { group: 2, 'Unit Price': 3, total: 99 })]);
  t.regex(warnings[0], /"total" is ignored/);
  t.deepEqual(
    [await p.rows('"Order"'), await p.dump()],
    [[[1, 2, 3, 4]], [record('main.order', 1, { group: 2, 'Unit Price': 3 })]],
  );
});

on('postgresql', 'loads other schemas, partitioned tables and identity columns', async (t, p) => {
  await p.sql(
    'create schema audit',
    'create table audit.actor (id integer generated always as identity primary key, serial_no integer generated always as identity, name text)',
    'create table event (id integer, day date, actor_id integer references audit.actor, primary key (id, day)) partition by range (day)',
    "create table event_old partition of event for values from (minvalue) to ('2020-01-01')",
    'create table event_new partition of event default',
  );
  const records = (name) => [
    record('main.audit.actor', 5, { serial_no: 8, name }),
    record('main.event', [1, '2019-01-01'], { actor: 5 }),
    record('main.event', [1, '2021-01-01'], { actor: 5 }),
  ];
  await p.load(records('a'));
  await p.load(records('b'));
  t.deepEqual(await p.dump(), records('b'));
  t.deepEqual(await p.sql('insert into audit.actor default values returning id, serial_no'), [[6, 9]]);
});

const FAULTS = {
  'a dangling reference': [
    record('blog.post', 9, { title: 'x', author: 77 }),
    /blog.post \(pk 9\): author: 77 refers to a row of blog.author that does not exist/,
  ],
  'a dangling link': [record('blog.post', 1, { tags: [['nope']] }), /blog.post \(pk 1\): tags: \["nope"\] refers to/],
  'a clash on insert': [record('blog.tag', 9, { slug: 'news' }), /blog.tag \(pk 9\): slug: "news" clashes/],
  'a clash on update': [record('blog.tag', 2, { slug: 'news' }), /blog.tag \(pk 2\): slug: "news" clashes/],
  'a value that does not fit': [
    record('blog.post', 1, { views: '1.5' }),
    /blog.post \(pk 1\): views: "1.5" is not a whole number/,
  ],
  'a null where a value is needed': [
    record('blog.post', 1, { title: null }),
    /blog.post \(pk 1\): title: null is not allowed/,
  ],
  'a missing field': [record('blog.post', 9, {}), /blog.post \(pk 9\): the field "title" is missing/],
  'an unknown field': [
    record('blog.post', 3, { titel: 'x' }),
    /blog.post \(pk 3\): there is no field "titel". Did you mean "title"\?/,
  ],
  'a name that is SQL': [record('blog.post; drop table blog_tag', 1), /there is no model/],
};

onEach('names file, line, model, key, field and value, and changes nothing', async (t, p) => {
  const before = await (await filledBlog(p)).snapshot();
  for (const [what, [faulty, message]] of Object.entries(FAULTS)) {
    const error = await t.throwsAsync(
      p.load([record('blog.author', 1, { bio: 'changed' }), record('blog.tag', 8, { slug: 'fine' }), faulty]),
      { message },
      what,
    );
    t.regex(error.message, /^data.json:4: .*\nNothing was loaded.$/);
    t.like(error, { code: 'SEED_FIXTURE', file: 'data.json', line: 4 }, what);
  }
  t.deepEqual(await p.snapshot(), before);
});

onEach('finds the one record in thousands that a check refuses', async (t, p) => {
  await p.sql('create table item (id SERIAL, price integer, constraint item_price_check check (price >= 0))');
  await t.throwsAsync(p.load(range(5000).map((n) => record('item', n, { price: n === 3210 ? -1 : n }))), {
    message: /^data.json:3211: main.item \(pk 3210\): price: -1 was refused/,
  });
});

on(['postgresql', 'mysql'], 'never cuts a text short', async (t, p) => {
  await t.throwsAsync((await blog(p)).load([record('blog.tag', 1, { slug: `${'x'.repeat(20)} ` })]), {
    message: /has 21 characters, too long for varchar\(20\)/,
  });
});

on('mysql', 'warns that a MyISAM table cannot roll back', async (t, p) => {
  await p.sql('create table old (id SERIAL, name varchar(5) unique) engine = MyISAM');
  t.regex((await p.load([record('old', 1, { name: 'a' })])).warnings[0], /MyISAM.*can't roll back/);
  const records = [record('old', 2, { name: 'b' }), record('old', 3, { name: 'a' })];
  await t.throwsAsync(p.load(records), {
    message: /\(pk 3\).*\nNothing was loaded, except in the tables that cannot roll back/,
  });
});

on('mysql', "goes by the column's collation in matching keys", async (t, p) => {
  await (
    await filledBlog(p)
  ).load([record('blog.post', 3, { author: ['ANN'] }), record('blog.tag', undefined, { slug: 'NEWS' })]);
  t.deepEqual(
    [await p.column('blog_post', 'author_id'), await p.column('blog_tag', 'slug')],
    [
      [1, 1, 2],
      ['NEWS', 'tips'],
    ],
  );
});

onSqlite('passes over excluded records, and with -i, unknown fields and models', async (t, p) => {
  (await blog(p)).write({
    'a.json': [
      record('blog.tag', 1, { slug: 'a', gone: 1 }),
      record('blog.gone', 1),
      record('blog.author', 1, { name: 'a' }),
    ],
  });
  await p.seed('loaddata', 'a', '-e', 'blog');
  t.is(await p.count('blog_tag'), 0);
  await p.seed('loaddata', 'a', '-i', '--exclude', 'blog.Author');
  t.deepEqual([await p.count('blog_tag'), await p.count('blog_author')], [1, 0]);
});

onEach('gives the same result when rows and keys have to wait on disk', async (t, p) => {
  const bio = 'x'.repeat(2000);
  const authors = range(9000).map((n) => record('blog.author', undefined, { name: `a${n}`, bio }));
  const posts = range(9000).map((n) => record('blog.post', 9001 - n, { title: `a${n}`, author: [`a${n}`] }));
  (await blog(p)).write({
    'seeds/blog/initial_data.json': [
      ...posts,
      ...authors,
      record('blog.author', undefined, { name: 'a1', bio: 'later' }),
    ],
  });
  await p.api.migrate();
  t.true((await p.api.migrate()).upToDate);
  t.is(await p.count('blog_post p join blog_author a on a.id = p.author_id and a.name = p.title'), 9000);
  t.deepEqual(await p.sql("select bio from blog_author where name = 'a1'"), [['later']]);
});

onSqlite('reads and writes a field whose column has another name', async (t, p) => {
  await (await blog(p, { 'blog.tag': { columns: { code: 'slug' } } })).load([record('blog.tag', 1, { code: 'a' })]);
  t.deepEqual(await p.dump(), [record('blog.tag', 1, { code: 'a', label: null })]);
});

onEach('shifts unique values along a table that refers to itself, to make room for a new row', async (t, p) => {
  await p.sql(
    'create table node (id SERIAL, place integer unique, up_id integer, foreign key (up_id) references node (id))',
  );
  const nodes = (...places) => places.map((place, i) => record('node', i + 1, { place }));
  await p.load(nodes(1, 2));
  await p.load(nodes(2, 3, 1));
  t.deepEqual(await p.rows('node', 'id', 'place'), [
    [1, 2],
    [2, 3],
    [3, 1],
  ]);
});

on('postgresql', 'warns of a sequence that the user cannot move', async (t, p) => {
  await p.write({ 'a.json': [record('item', 1)] }).sql('create table item (id SERIAL)');
  const { stderr } = await p.seed('loaddata', 'a', '--url', await p.user('grant all on item to USER'));
  t.regex(stderr, /may not read the sequence item_id_seq/);
});

on('postgresql', 'names the table and value when a deferred constraint fails', async (t, p) => {
  await p.sql('create table item (id SERIAL, code text unique deferrable initially deferred)');
  await t.throwsAsync(p.load([1, 2].map((pk) => record('item', pk, { code: 'x' }))), {
    message: /^item: duplicate key .*Key \(code\)=\(x\) already exists.\nNothing was loaded/,
  });
});
