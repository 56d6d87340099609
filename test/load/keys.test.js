import { IS_MARIADB, migration, on, onEach, record } from '../support/project.js';

async function nextId(p) {
  await p.sql("insert into item (name) values ('next')");
  return Number((await p.sql("select id from item where name = 'next'"))[0][0]);
}

const FILL_FROM_TRIGGER = [
  "create function fill() returns trigger language plpgsql as $$ begin new.id := coalesce(new.id, nextval('ids')); new.name := now(); return new; end $$",
  'create trigger fill before insert on item for each row execute function fill()',
];

const table = (id) => `create table item (id ${id} primary key, name text)`;

/** The database, how its ids are made from the sequence `ids`, and whether that can be followed. */
const GENERATORS = [
  ['postgresql', 'a default with a cast', [table("integer default nextval('ids')::integer")], true],
  ['postgresql', 'a name that is looked up late', [table("integer default nextval('ids'::text)")], true],
  ['postgresql', 'a domain', ["create domain key as bigint default nextval('ids')", table('key')], true],
  ['postgresql', 'a decimal', [table("numeric default nextval('ids')")], true],
  ['postgresql', 'a sum', [table("integer default nextval('ids') + 1")], false],
  ['postgresql', 'text', [table("text default 'n' || nextval('ids')")], false],
  [
    'postgresql',
    'a function',
    ["create function make() returns bigint return nextval('ids')", table('bigint default make()')],
    false,
  ],
  [
    'postgresql',
    'a function that makes text',
    ["create function make() returns text return 'n' || nextval('ids')", table('text default make()')],
    false,
  ],
  ['postgresql', 'a trigger', [table('integer'), ...FILL_FROM_TRIGGER], false],
  ['postgresql', 'a cycle', ['alter sequence ids maxvalue 99 cycle', table("integer default nextval('ids')")], false],
  ['mysql', 'a default', [table('bigint default (next value for ids)')], true],
  ['mysql', 'a sum', [table('bigint default (nextval(ids) + 1)')], false],
  ['mysql', 'a cycle', ['alter sequence ids maxvalue 99 cache 1 cycle', table('bigint default nextval(ids)')], false],
  [
    'mysql',
    'a trigger',
    [
      table('bigint default 0'),
      'create trigger fill before insert on item for each row set new.id = if(new.id, new.id, nextval(ids))',
    ],
    false,
  ],
];

for (const [backend, kind, statements, isMoved] of GENERATORS) {
  on(
    backend,
    `${isMoved ? 'moves' : 'warns of'} a sequence that fills a key through ${kind}`,
    async (t, p) => {
      for (const sql of ['create sequence ids', statements].flat()) await p.sql(sql);
      const { warnings } = await p.load([record('item', 7, { name: 'loaded' })]);
      t.is(warnings.filter((warning) => /may give an id that is (now )?taken/.test(warning)).length, isMoved ? 0 : 1);
      if (isMoved) t.is(await nextId(p), 8);
    },
    { needs: backend === 'postgresql' || IS_MARIADB },
  );
}

on('postgresql', 'says nothing of random keys', async (t, p) => {
  await p.sql(table('uuid default gen_random_uuid()'));
  t.deepEqual((await p.load([record('item', '0'.repeat(32))])).warnings, []);
});

on(
  'mysql',
  'a sequence object follows a hook, serves rows without ids, and restarts on flush',
  async (t, p) => {
    p.write({
      'migrations/1.js': migration(['create sequence ids', table('bigint default nextval(ids)')]),
      'sql/item.sql': "insert into item values (5, 'hook');",
    });
    await p.api.migrate();
    t.is(await nextId(p), 6);
    await p.load([record('item', undefined, { name: 'made' }), record('item', 7, { name: 'given' })]);
    t.deepEqual(await p.column('item', 'id'), [5, 6, 7, 8]);
    await p.api.flush();
    t.is(await nextId(p), 1);
  },
  { needs: IS_MARIADB },
);

onEach('reports a key that differs from the stored one only as its collation allows', async (t, p) => {
  const type = { sqlite3: 'text collate nocase', postgresql: 'citext', mysql: 'varchar(5)' }[p.backend];
  if (p.backend === 'postgresql') await p.sql('create extension citext');
  await p.sql(`create table land (code ${type} primary key, name text)`, "insert into land values ('gb', 'a')");
  const { warnings, models } = await p.load([record('land', 'GB', { name: 'a' })]);
  t.like(models[0], { kept: 1, unchanged: 0 });
  t.regex(warnings[0], /data.json:2: main.land \(pk "GB"\): code stays "gb"/);
  t.regex((await p.load([record('land', 'GB', { name: 'b' })])).warnings[0], /code stays "gb"/);
  t.deepEqual(await p.rows('land'), [['gb', 'b']]);
});

onEach("the key's own column beats pk, with a warning", async (t, p) => {
  await p.sql(
    'create table badge (code varchar(9) primary key)',
    'create table pair (a integer, b integer, primary key (a, b))',
  );
  const { warnings } = await p.load([
    record('badge', '1', { code: 'gold' }),
    record('badge', 'same', { code: 'same' }),
    record('pair', [1, 2], { b: 3 }),
  ]);
  t.deepEqual(await p.column('badge', 'code'), ['gold', 'same']);
  t.deepEqual(await p.rows('pair'), [[1, 3]]);
  t.regex(warnings[0], /data.json:2: .*the pk "1" is ignored, because "code" is the key's own column/);
  t.is(warnings.length, 2);
});
