import { pathToFileURL } from 'node:url';
import { getOrCreate } from '../../src/index.ts';
import { assertCompiles } from '../support/assert-compiles.js';
import { IS_MARIADB, on, onEach, onSqlite, record } from '../support/project.js';
import { blog, cycle, filledBlog } from '../support/schemas.js';

const variables = (text) => [...text.matchAll(/const (\w+) = /g)].map(([, name]) => name);

async function emptyCopy(p, schema) {
  const other = await p.twin();
  await schema(other);
  return other.configure(p.settings);
}

onEach('modeler writes a module that returns its rows, and changes nothing when run again', async (t, p) => {
  await (await filledBlog(p)).seed('modeler', 'blog.post', '-f', 'author__name=ann', '--js', '-o', 'scripts/first.js');
  t.true(
    p
      .read('scripts/first.js')
      .includes(
        "const post1 = await getOrCreate(knex, 'blog_post', { id: 1 }, {\n      title: 'First',\n      views: 5,\n      author_id: author1.id,\n    });",
      ),
  );
  const other = await emptyCopy(p, blog);
  const { load } = await import(pathToFileURL(other.path('scripts/first.js')));
  t.deepEqual((await load(other.knex)).post1, { id: 1, title: 'First', views: 5, author_id: 1 });
  await other.sql("update blog_author set name = 'edited'", "insert into blog_tag (slug) values ('next')");
  const before = await other.snapshot();
  await other.seed('runscript', 'first');
  t.deepEqual([await other.snapshot(), before.blog_post_tags.length], [before, 2]);
});

onEach('modeler filters, excludes and searches for related rows', async (t, p) => {
  await filledBlog(p);
  const of = async (...args) => variables((await p.seed('modeler', ...args)).stdout).join(' ');
  t.is(await of('blog.post', '-e', 'author__name=ann', '-e', 'views=10'), 'post1');
  t.is(await of('blog.author', '-f', 'pk=1', '-r', '1', '--exclude-field', 'blog.tag'), 'author1 post1');
  t.is(
    await of('blog.author', '-f', 'pk=1', '-r', '2', '--exclude-field', 'blog.tag'),
    'author1 post1 comment1 comment2',
  );
  t.is(await of('blog.author', '-f', 'pk=1', '-r', '9', '--exclude-related', 'blog.post'), 'author1');
  const { warnings, text } = await p.api.modeler(['blog.comment'], { excludeField: ['blog.post'] });
  t.regex(warnings[0], /blog.comment.post needs a row of blog.post, which is excluded/);
  t.notRegex(text, /blog_post/);
  await t.throwsAsync(p.api.modeler(['blog.post'], { filter: { views: 99 } }), {
    message: /No row of blog.post matches/,
  });
});

const RING = [
  ...[1, 2].map((n) => record('org.team', n, { name: `t${n}`, lead: n })),
  ...[1, 2, 3].map((n) => record('org.member', n, { name: `m${n}`, team: Math.min(n, 2), boss: [2, 1, 3][n - 1] })),
];

for (const command of ['modeler', 'dumpscript']) {
  onEach(`${command} resolves NOT NULL cycles and self references`, async (t, p) => {
    await cycle(p);
    await p.load(RING);
    await p.seed(command, 'org', '-o', 'scripts/ring.ts');
    const other = await emptyCopy(p, cycle);
    await other.api.runscript(['ring', 'ring']);
    t.deepEqual(await other.snapshot(), await p.snapshot());
    if (p.backend === 'sqlite3') await assertCompiles(t, p, 'scripts/ring.ts');
  });
}

onEach(
  'dumpscript loads beside other rows, with links, children, polymorphic links and rows that are alike',
  async (t, p) => {
    const schema = async (one) =>
      (await blog(one)).sql(
        'alter table blog_post_tags add weight integer',
        'create table blog_video (post_ptr_id integer primary key, foreign key (post_ptr_id) references blog_post (id))',
        'create table blog_like (id SERIAL, kind varchar(20), target integer)',
      );
    await schema(p);
    await p
      .configure({ apps: ['blog'], models: { 'blog.like': { references: { target: { typeField: 'kind' } } } } })
      .load([
        record('blog.author', 1, { name: 'ann' }),
        record('blog.tag', 1, { slug: 'news' }),
        ...['Same', 'Same', 'same'].map((title, i) => record('blog.post', i + 1, { title, author: 1 })),
        record('blog.post_tags', 1, { post: 2, tag: 1, weight: 7 }),
        record('blog.video', 2),
        record('blog.like', 1, { kind: 'blog.post', target: 3 }),
      ]);
    await p.seed('dumpscript', 'blog', '-o', 'scripts/all.ts');
    t.notRegex(p.read('scripts/all.ts'), /\bid: /);
    const other = await emptyCopy(p, schema);
    await other.sql(
      "insert into blog_author (name) values ('zed')",
      "insert into blog_tag (slug) values ('old')",
      "insert into blog_post (title) values ('Old')",
    );
    await other.api.runscript(['all']);
    await other.api.runscript(['all']);
    t.deepEqual(await other.rows('blog_post', 'id', 'title', 'author_id'), [
      [1, 'Old', null],
      [2, 'Same', 2],
      [3, 'Same', 2],
      [4, 'same', 2],
    ]);
    t.deepEqual(
      [await other.rows('blog_post_tags'), await other.rows('blog_video'), await other.rows('blog_like')],
      [[[1, 3, 2, 7]], [[3]], [[1, 'blog.post', 4]]],
    );
  },
);

onEach('dumpscript looks up rows outside the selection, and bears columns that came or went', async (t, p) => {
  await (await filledBlog(p)).seed('dumpscript', 'blog.post', '-o', 'scripts/posts.ts');
  const other = await emptyCopy(p, blog);
  await t.throwsAsync(other.api.runscript(['posts']), { message: /blog_author \(name "ann"\): there is no such row/ });
  await other.sql(
    "insert into blog_author (name) values ('bob'), ('ann')",
    "insert into blog_tag (slug) values ('tips'), ('news')",
  );
  await other.sql(
    'alter table blog_post drop column views',
    'alter table blog_post add stars integer not null default 3',
  );
  t.deepEqual((await other.api.runscript(['posts'])).warnings, [
    'blog_post has no column "views", so its values are ignored.',
  ]);
  t.deepEqual(
    [await other.rows('blog_post'), await other.count('blog_post_tags')],
    [
      [
        [1, 'First', 2, 3],
        [2, 'Second', 1, 3],
        [3, 'Third', null, 3],
      ],
      3,
    ],
  );
});

onEach('generated code keeps every value exact and inert', async (t, p) => {
  const [bytes, stamp, shape] = {
    sqlite3: ['blob', 'datetime', 'geometry'],
    postgresql: ['bytea', 'timestamptz', 'point'],
    mysql: ['blob', 'timestamp(6) null', 'geometry'],
  }[p.backend];
  const schema = (one) =>
    one.sql(
      `create table "class" (id SERIAL, "__proto__" text, "two words" bigint, bytes ${bytes}, stamp ${stamp}, doc json, shape ${shape})`,
    );
  await schema(p);
  const text = JSON.stringify('`${process.exit(9)}` */ \' " \\ \n\u2028 </script>');
  const rows = ['{"__proto__": [1]}', '{"n": 12345678901234567890}', '"text"', 'null'].map(
    (doc, i) =>
      `{"model": "class", "pk": ${i + 1}, "json_null": ["doc"], "fields": {"__proto__": ${text}, "two words": 9007199254740993, "bytes": "AP8=", "stamp": "2020-01-01T00:00:00.000001Z", "doc": ${doc}, "shape": "POINT(1 2.5)"}}`,
  );
  await p.load(`[${rows}]`);
  for (const command of ['modeler', 'dumpscript']) {
    await p.seed(command, 'class', '-o', `scripts/${command}.ts`);
    const other = await emptyCopy(p, schema);
    await other.start(['runscript', command, command], {
      env: { TZ: 'Asia/Tokyo', PGOPTIONS: '-c timezone=Asia/Tokyo' },
    }).done;
    t.is((await other.api.dumpdata()).text, (await p.api.dumpdata()).text);
  }
  if (p.backend === 'sqlite3') await assertCompiles(t, p, 'scripts/modeler.ts', 'scripts/dumpscript.ts');
});

onSqlite('a large module is split into functions, and still compiles and loads', async (t, p) => {
  await cycle(p);
  await p.load([
    ...RING,
    ...Array.from({ length: 2500 }, (_, i) => record('org.member', i + 4, { name: `m${i + 4}`, team: 1, boss: i + 3 })),
  ]);
  await p.seed('dumpscript', 'org', '-o', 'scripts/large.ts');
  t.regex(p.read('scripts/large.ts'), /async function loadPart4/);
  await assertCompiles(t, p, 'scripts/large.ts');
  const other = await emptyCopy(p, cycle);
  await other.api.runscript(['large']);
  t.deepEqual(await other.snapshot(), await p.snapshot());
});

onEach('getOrCreate works on a plain knex instance, also many at once, and explains a bad value', async (t, p) => {
  await blog(p);
  const rows = await Promise.all(
    [1, 2, 3].map((n) => getOrCreate(p.knex, 'blog_tag', { slug: 'a' }, { label: `call ${n}` })),
  );
  t.deepEqual(new Set(rows.map((row) => JSON.stringify(row))), new Set(['{"id":1,"slug":"a","label":"call 1"}']));
  await t.throwsAsync(getOrCreate(p.knex, 'blog.post', { title: 'x' }, { views: 1.5 }), {
    message: /views: 1.5 is not a whole number/,
  });
  await t.throwsAsync(getOrCreate(p.knex, 'blog_tag', { slgu: 'a' }), { message: /none of the columns/ });
});

onEach("getOrCreate sees the caller's own writes among many lookups that have no key", async (t, p) => {
  await blog(p);
  await p.knex.transaction(async (trx) => {
    for (let n = 0; n < 120; n++) await getOrCreate(trx, 'blog_post', { title: `t${n % 60}` });
    await trx('blog_post').insert({ title: 'theirs' });
    await getOrCreate(trx, 'blog_post', { title: 'theirs' });
  });
  t.is(await p.count('blog_post'), 61);
});

on(['postgresql', 'mysql'], "getOrCreate puts the connection's settings back", async (t, p) => {
  await blog(p);
  const [set, get] =
    p.backend === 'mysql'
      ? ["set time_zone = '+09:00'", 'select @@time_zone as zone']
      : ["set local timezone = 'Asia/Tokyo'", 'show timezone'];
  await p.knex.transaction(async (trx) => {
    await trx.raw(set);
    await getOrCreate(trx, 'blog_tag', { slug: 'a' });
    t.regex(JSON.stringify(await trx.raw(get)), /Tokyo|\+09:00/);
  });
});

onEach('runscript runs knex seed files and scripts in one transaction, then fixes sequences', async (t, p) => {
  (await blog(p)).write({
    'seeds/blog/tags.cjs':
      "exports.seed = async (knex) => { await knex('blog_tag').del(); await knex('blog_tag').insert({ id: 7, slug: 'seed' }); };",
    'scripts/more.ts':
      "export default (knex: any, ...args: string[]) => knex('blog_tag').insert({ slug: args.join(' ') });",
    'elsewhere/fails.mjs': "export function run() { throw new Error('no luck'); }",
  });
  await t.throwsAsync(p.api.runscript(['tags', 'elsewhere/fails.mjs']), {
    message: /^elsewhere\/fails.mjs failed: no luck/,
  });
  t.is(await p.count('blog_tag'), 0);
  await p.seed('runscript', 'tags', 'more', '--script-args', 'a', 'b', '--', '--c');
  t.deepEqual(await p.rows('blog_tag', 'id', 'slug'), [
    [7, 'seed'],
    [8, 'a b --c'],
  ]);
  await t.throwsAsync(p.api.runscript(['mroe']), { message: /Did you mean "more"/ });
});

onEach('dumpscript keeps rows apart that differ only in a self reference or a dropped column', async (t, p) => {
  const schema = (one, more = '') =>
    one.sql(
      `create table node (id SERIAL, name text, parent_id integer${more}, foreign key (parent_id) references node (id))`,
      'create table pair (a integer)',
    );
  await schema(p, ', legacy integer');
  await p.load(
    [
      [null, 1],
      [2, 1],
      [null, 2],
      [2, 1],
    ].map(([parent, legacy], i) => record('node', i + 1, { name: 'x', parent, legacy })),
  );
  await p.sql('insert into pair values (1), (1), (1)');
  await p.seed('dumpscript', 'main', '-o', 'scripts/all.ts');
  const other = await emptyCopy(p, schema);
  await other.api.runscript(['all', 'all']);
  t.deepEqual(
    [await other.rows('node', 'id', 'parent_id'), await other.count('pair')],
    [await p.rows('node', 'id', 'parent_id'), 3],
  );
});

onEach('a row may refer to itself through a composite key', async (t, p) => {
  const schema = (one) =>
    one.sql(
      'create table tenant (id SERIAL)',
      `create table emp (id SERIAL, tenant_id integer not null, boss_id integer, unique (tenant_id, id),
         foreign key (tenant_id, boss_id) references emp (tenant_id, id), foreign key (tenant_id) references tenant (id))`,
    );
  await schema(p);
  await p.load([record('tenant', 1), record('emp', 1, { tenant_id: 1, boss_id: 1 })]);
  for (const command of ['modeler', 'dumpscript']) {
    await p.seed(command, 'main', '-o', 'scripts/all.ts');
    const other = await emptyCopy(p, schema);
    await other.api.runscript(['all']);
    t.deepEqual(await other.rows('emp'), [[1, 1, 1]]);
  }
});

/** Runs a dumpscript of the whole database twice, in a copy of the schema. */
async function scriptedInto(p, schema, ...existing) {
  const other = await emptyCopy(p, schema);
  for (const sql of existing) await other.sql(sql);
  other.write({ 'scripts/rows.js': (await p.api.dumpscript(['main'], { js: true })).text });
  for (let run = 0; run < 2; run++) await other.api.runscript(['rows']);
  return other;
}

on(['postgresql', 'mysql'], 'dumpscript follows a generated id that is part of a composite key', async (t, p) => {
  const id = p.backend === 'mysql' ? 'integer auto_increment' : 'serial';
  const schema = (project) =>
    project.sql(
      `create table event (id ${id}, y integer, name text, primary key (id, y))`,
      'create table note (id SERIAL, event_id integer, y integer, foreign key (event_id, y) references event (id, y))',
    );
  await schema(p);
  await p.sql("insert into event values (7, 2020, 'a')", 'insert into note values (1, 7, 2020)');
  const other = await scriptedInto(p, schema, "insert into event (y, name) values (2020, 'other')");
  t.deepEqual(await other.rows('note', 'event_id', 'y'), [[2, 2020]]);
});

on(
  'mysql',
  'dumpscript leaves out a key that a sequence fills',
  async (t, p) => {
    const schema = (project) =>
      project.sql('create sequence s', 'create table ticket (id integer primary key default nextval(s), name text)');
    await schema(p);
    await p.sql("insert into ticket (name) values ('a')");
    const other = await scriptedInto(p, schema, "insert into ticket (name) values ('other')");
    t.deepEqual(await other.rows('ticket', 'id', 'name'), [
      [1, 'other'],
      [2, 'a'],
    ]);
  },
  { needs: IS_MARIADB },
);

on('postgresql', "dumpscript keeps a row's serial number, and never takes another row for it by that", async (t, p) => {
  const schema = (project) => project.sql('create table ticket (id SERIAL, num serial unique, name text)');
  await schema(p);
  await p.sql("insert into ticket (num, name) values (1001, 'paid')");
  const other = await scriptedInto(p, schema, "insert into ticket (name) values ('paid')");
  t.deepEqual(await other.column('ticket', 'num'), [1, 1001]);
  await t.throwsAsync(scriptedInto(p, schema, "insert into ticket (num, name) values (1001, 'other')"), {
    message: /it was refused/,
  });
});

on('postgresql', 'dumpscript finds a row again by a value that the database respells', async (t, p) => {
  const schema = (project) => project.sql('create table stay (id SERIAL, during tstzrange)');
  await schema(p);
  await p.sql("insert into stay (during) values ('[2020-01-01 10:00+00,2020-01-02 10:00+00)')");
  t.is(await (await scriptedInto(p, schema)).count('stay'), 1);
});

onSqlite('dumpscript warns of rows with no key that a trigger may change', async (t, p) => {
  await p.sql('create table item (id SERIAL, name text)', "insert into item values (1, 'a')");
  t.deepEqual((await p.api.dumpscript(['item'])).warnings, []);
  await p.watchUpdates('item');
  t.regex((await p.api.dumpscript(['item'])).warnings.join(), /main.item has no key .*its triggers change/);
});
