import { install, KEEP } from '../support/initial-data.js';
import { on, POSTGRES_VERSION, record } from '../support/project.js';

const onPostgres = (title, implementation, options) => on('postgresql', title, implementation, options);
const since = (version) => ({ needs: POSTGRES_VERSION >= version });

async function withRooms(p) {
  await p.sql(
    'create extension btree_gist',
    'create table blog_room (id integer, valid daterange, primary key (id, valid without overlaps))',
    `create table blog_booking (id integer primary key, room_id integer, valid daterange,
       foreign key (room_id, period valid) references blog_room (id, period valid))`,
  );
  return p.configure({ apps: ['blog'], prune: true });
}

const room = (year) => record('blog.room', [1, `[${year}-01-01,${year + 1}-01-01)`]);
const NEW_YEAR = record('blog.booking', 1, { room_id: 1, valid: '[2020-12-30,2021-01-02)' });
const years = async (p) =>
  (await p.sql('select extract(year from lower(valid))::int from blog_room order by 1')).flat();

onPostgres(
  'an object dump and a script bring each row that a period overlaps',
  async (t, p) => {
    await (await withRooms(p)).load([NEW_YEAR, room(2020), room(2021), room(2022)]);
    await p.api.dumpObject('blog.booking', { pks: [1], output: 'a.json' });
    await p.api.modeler(['blog.booking'], { query: { pk: 1 }, output: 'a.ts' });
    for (const load of [() => p.api.loaddata(['a.json']), () => p.api.runscript(['a.ts'])]) {
      await p.sql('truncate blog_room, blog_booking');
      await load();
      t.deepEqual(await years(p), [2020, 2021]);
      t.deepEqual(await p.column('blog_booking', 'valid'), [NEW_YEAR.fields.valid]);
    }
  },
  since(18),
);

onPostgres(
  'names a record whose period is not covered, and prunes only rows that no period needs',
  async (t, p) => {
    await t.throwsAsync((await withRooms(p)).load([room(2020), NEW_YEAR]), {
      message: /data.json:3: blog.booking \(pk 1\)/,
    });
    await install(p, [room(2020), room(2021), room(2022)]);
    await p.load([NEW_YEAR]);
    await install(p, []);
    t.deepEqual(await years(p), [2020, 2021]);
  },
  since(18),
);

onPostgres(
  'follows a foreign key that is not enforced, and loads a row that breaks it',
  async (t, p) => {
    await p.sql(
      'create table a (id SERIAL, name text not null unique)',
      'create table b (id SERIAL, a_id integer references a not enforced)',
    );
    await p.load([record('b', 1, { a: ['x'] }), record('b', 2, { a: 99 }), record('a', 7, { name: 'x' })]);
    t.deepEqual(await p.column('b', 'a_id'), [7, 99]);
    t.is((await p.api.dumpObject('b', { pks: [1, 2] })).records, 3);
    t.like((await p.load(await p.dump([], { naturalForeign: true }))).models[1], { unchanged: 2 });
  },
  since(18),
);

onPostgres(
  'null identifies a row in a key whose nulls are not distinct',
  async (t, p) => {
    await p.sql('create table rate (id SERIAL, a text, b text, n integer, unique nulls not distinct (a, b))');
    await p.load([record('rate', undefined, { a: 'x', b: null, n: 1 })]);
    await p.load([record('rate', undefined, { a: 'x', n: 2 })]);
    t.deepEqual(await p.dump([], { naturalPrimary: true }), [
      record('main.rate', undefined, { a: 'x', b: null, n: 2 }),
    ]);
  },
  since(15),
);

onPostgres("a domain's NOT NULL and default count as the column's, through another domain too", async (t, p) => {
  await p.sql(
    'create domain required as integer not null',
    'create domain amount as required default 7',
    'create table blog_item (id SERIAL, n amount, m required)',
  );
  await p.configure({ apps: ['blog'], ...KEEP }).load('id,n,m\n9,,1\n', { name: 'blog.item.csv' });
  await t.throwsAsync(p.load([record('blog.item', 2)]), { message: /"m" is missing/ });
  await t.throwsAsync(p.load([record('blog.item', 2, { m: null })], { dryRun: true }), {
    message: /m: null is not allowed/,
  });
  await install(p, [record('blog.item', 1, { m: 1 })]);
  await install(p, [record('blog.item', 1, { m: 1, n: 8 })]);
  t.deepEqual(await p.rows('blog_item', 'id', 'n'), [
    [1, 8],
    [9, 7],
  ]);
});

onPostgres('a new field lands on a default that the catalog spells with casts', async (t, p) => {
  const columns = {
    a: ['numeric(5, 2) default 1.5::numeric(5, 2)', 2],
    b: ["varchar(9) default 'x'::text::varchar(9)", 'y'],
    c: ['text[] default array[]::text[]', ['y']],
    d: ['bigint default -5', 2],
    f: ["text[] default array['a', 'b']", ['y']],
    g: ['numeric(5, 2) default 1.555', 2],
    h: ['money default 0', '2'],
    i: ["tstzrange default '[2020-01-01,)'", 'empty'],
    j: ['float8 default 0.1::float4', 2],
    k: ["text default 'a' || 'b'", 'y'],
    e: ["\"état d'âme\" default 'ça va'", 'bof'],
  };
  const definitions = Object.entries(columns).map(([name, [definition]]) => `${name} ${definition}`);
  await p.sql(
    `create type "état d'âme" as enum ('ça va', 'bof')`,
    `create table blog_item (id SERIAL, ${definitions})`,
  );
  await install(p.configure({ apps: ['blog'], ...KEEP }), [record('blog.item', 1)]);
  const fields = Object.fromEntries(Object.entries(columns).map(([name, [, value]]) => [name, value]));
  const { initialData } = await install(p, [record('blog.item', 1, fields)]);
  t.deepEqual(
    initialData.rows.map(({ action }) => action),
    ['change'],
  );
});

onPostgres(
  'a dump outlasts transaction_timeout',
  async (t, p) => {
    const wait = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);
    await p.sql(
      'create table a (id SERIAL, n text)',
      "insert into a values (1, 'x')",
      'create table b (id SERIAL)',
      'insert into b values (1)',
    );
    await p.sql(`alter database ${p.database.name} set transaction_timeout = '1s'`);
    t.is((await p.configure({ models: { a: { mask: { n: wait } } } }).dump()).length, 2);
  },
  since(17),
);

onPostgres('a dot in the name of a schema or a sequence is no obstacle', async (t, p) => {
  await p.sql(
    'create schema "v1.0"',
    'create sequence "v1.0"."a.b"',
    `create table item (id integer primary key default nextval('"v1.0"."a.b"'), n integer default nextval('"v1.0"."a.b"'::text))`,
  );
  await p.load([record('item', 7, { n: 9 })]);
  t.deepEqual(await p.sql('insert into item default values returning id'), [[10]]);
});

onPostgres('a default that cannot be worked out stops nothing', async (t, p) => {
  await p.sql("create table item (id SERIAL, n integer default 'x'::text::integer)");
  await p.load([record('item', 1, { n: 1 })]);
  t.is((await p.api.flush()).models.length, 1);
});
