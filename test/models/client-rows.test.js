import { on, onEach, onSqlite, record } from '../support/project.js';

const AT = '2020-01-01 12:00:00';
const FORMS = {
  text: AT,
  iso: '2020-01-01T12:00:00.000+00:00',
  milliseconds: 1577880000000,
  seconds: 1577880000,
};

for (const [timestamps, stored] of Object.entries(FORMS)) {
  onSqlite(`holds timestamps as ${timestamps}, and finds, filters and dumps them`, async (t, p) => {
    await p.sql('create table event (at datetime primary key, name text, made datetime default current_timestamp)');
    p.configure({ timestamps }).write({ 'seeds/initial_data.json': [record('event', AT, { name: 'a' })] });
    await p.api.migrate();
    await p.write({ 'seeds/initial_data.json': [record('event', AT, { name: 'b' })] }).api.migrate();
    await p.seed('migrate', '--check');
    const [[at, name, made]] = await p.rows('event');
    t.deepEqual([at, name], [stored, 'b']);
    t.is(String(made).replace(/\d/g, '0'), String(stored).replace(/\d/g, '0'));
    t.is((await p.dump())[0].pk, '2020-01-01T12:00:00Z');
    const found = async (query) => (await p.seed('dump_object', 'event', '--query', JSON.stringify(query))).stdout;
    t.regex(await found({ at__gte: AT, at__year: 2020 }), /"b"/);

    p.write({
      'scripts/more.js': `import { getOrCreate } from 'postmigrate';
        export const run = (knex) => getOrCreate(knex, 'event', { at: '${AT}' }).then(() => getOrCreate(knex, 'event', { at: '2020-01-01 12:00:01' }));`,
    });
    await p.seed('runscript', 'more');
    const shapes = (await p.column('event', 'at')).map((value) => String(value).length);
    t.deepEqual(shapes, [String(stored).length, String(stored).length]);
  });
}

onSqlite('gives plain columns the types that the settings name', async (t, p) => {
  await p.sql(
    'create table job (id integer primary key, done integer, at integer, at_ms integer, data text, day text)',
  );
  const types = { done: 'boolean', at: 'timestamp', atMs: 'milliseconds', data: 'json', day: 'date' };
  p.configure({ timestamps: 'seconds', models: { job: { types } } });
  const fields = {
    done: true,
    at: '1970-01-01T00:00:07Z',
    at_ms: '2020-01-01T12:00:00.123000Z',
    data: { a: [1] },
    day: '2020-01-02',
  };
  await p.load([record('job', 1, fields)]);
  t.deepEqual(await p.rows('job'), [[1, 1, 7, 1577880000123, '{"a":[1]}', '2020-01-02']]);
  t.deepEqual((await p.dump())[0].fields, fields);
  await t.throwsAsync(p.load([record('job', 1, { at: `${AT}.5` })]), { message: /would be cut short/ });
});

onSqlite('refuses a type that the column cannot hold', async (t, p) => {
  await p.sql('create table job (id integer primary key, at integer, note text)');
  p.configure({ models: { job: { types: { at: 'timestamp', note: 'seconds', nope: 'json' } } } });
  const { message } = await t.throwsAsync(p.api.migrate());
  for (const fault of [
    /"at" is integer, so it must say what it counts/,
    /"note" is text, which cannot/,
    /no field "nope"/,
  ]) {
    t.regex(message, fault);
  }
});

onSqlite('notices an edit behind the stamp, where the key is a typed timestamp', async (t, p) => {
  await p.sql('create table tick (at integer not null unique, name text)');
  const rows = Array.from({ length: 3000 }, (_, i) =>
    record('tick', undefined, { at: new Date(i * 1000).toISOString(), name: 'a' }),
  );
  p.configure({ models: { tick: { types: { at: 'seconds' } } } }).write({ 'seeds/initial_data.json': rows });
  for (let run = 0; run < 2; run++) await p.api.migrate();
  await p.sql("update tick set name = 'b' where at = 5");
  t.false((await p.api.migrate()).upToDate);
  t.deepEqual(await p.sql('select name from tick where at = 5'), [['a']]);
});

on(['postgresql', 'mysql'], "leaves a server's columns as they are", async (t, p) => {
  await p.sql('create table job (id integer primary key, done boolean, at timestamp null, n integer)');
  p.configure({ timestamps: 'seconds', models: { job: { types: { done: 'boolean', at: 'seconds' } } } });
  await p.load([record('job', 1, { done: true, at: AT })]);
  t.like((await p.dump())[0].fields, { done: true, at: '2020-01-01T12:00:00Z' });
  p.configure({ models: { job: { types: { n: 'seconds' } } } });
  await t.throwsAsync(p.api.migrate(), { message: /only on SQLite can a column hold another type/ });
});

async function prismaTables(p) {
  const link = (name, a, b) =>
    `create table "${name}" ("A" ${a[1]} not null, "B" ${b[1]} not null, unique ("A", "B"),
      foreign key ("A") references "${a[0]}" (id), foreign key ("B") references "${b[0]}" (id))`;
  await p.sql(
    'create table "User" (id varchar(36) primary key, email varchar(50) not null unique)',
    'create table "Category" (id SERIAL, name varchar(50) not null unique)',
    `create table "Post" (id varchar(36) primary key, slug varchar(50) not null unique, "authorId" varchar(36) not null,
      "updatedAt" ${p.backend === 'postgresql' ? 'timestamp(0)' : 'datetime'} not null, foreign key ("authorId") references "User" (id))`,
    link('_CategoryToPost', ['Category', 'integer'], ['Post', 'varchar(36)']),
    link('_Likes', ['Post', 'varchar(36)'], ['User', 'varchar(36)']),
  );
  p.configure({ defaults: { id: () => crypto.randomUUID(), updatedAt: () => new Date(), absent: 1 } });
}

const PRISMA_ROWS = [
  record('user', undefined, { email: 'a@example.com' }),
  record('category', undefined, { name: 'news' }),
  record('post', undefined, {
    slug: 'one',
    author: ['a@example.com'],
    categories: [['news']],
    likes: [['a@example.com']],
  }),
];

onEach("fills Prisma's tables from short records, and settles", async (t, p) => {
  await prismaTables(p);
  await p.write({ 'seeds/initial_data.json': PRISMA_ROWS }).api.migrate();
  const [[userId]] = await p.rows('"User"', 'id');
  const [[postId, authorId]] = await p.rows('"Post"', 'id', '"authorId"');
  t.regex(postId, /^[\da-f-]{36}$/);
  t.is(authorId, userId);
  t.deepEqual(await p.rows('"_CategoryToPost"'), [[1, postId]]);
  t.deepEqual(await p.rows('"_Likes"'), [[postId, userId]]);
  const before = await p.snapshot();
  t.true((await p.api.migrate()).upToDate);
  t.deepEqual(await p.snapshot(), before);
});

onEach("dumps Prisma's join tables as lists, which load again", async (t, p) => {
  await prismaTables(p);
  await p.load(PRISMA_ROWS);
  const dump = await p.dump();
  t.deepEqual(dump.map(({ model }) => model).sort(), ['main.category', 'main.post', 'main.user']);
  t.is(dump.find(({ model }) => model === 'main.category').fields.posts.length, 1);
  const twin = await p.twin();
  await prismaTables(twin);
  await twin.load(dump);
  t.deepEqual(await twin.snapshot(), await p.snapshot());
});

onSqlite("prefers a model's own default and a column's to the project's", async (t, p) => {
  await p.sql(...['a', 'b'].map((name) => `create table ${name} (id integer primary key, state text)`));
  await p.sql("create table c (id integer primary key, state text default 'column')");
  p.configure({ defaults: { state: 'project' }, models: { b: { defaults: { state: 'model' } } } });
  await p.load(['a', 'b', 'c'].map((name) => record(name, 1)));
  t.deepEqual(await p.sql('select a.state x, b.state y, c.state z from a, b, c'), [['project', 'model', 'column']]);
});
