import { IS_MARIADB, on, onEach, onSqlite } from '../support/project.js';
import { withTable } from './with-table.js';

const WITH_PARTIAL = ['sqlite3', 'postgresql'];
const WITH_EXPRESSIONS = IS_MARIADB ? WITH_PARTIAL : [...WITH_PARTIAL, 'mysql'];
const DELETED = '2020-01-01 00:00:00';

const names = (columns) => columns?.map(({ name }) => name);

const onlyIndex = (p) => withTable(p, ({ table }) => table.otherUniqueIndexes[0]);

/** For each candidate, an object of values by column, the ids of the rows that it would clash with. */
function clashes(p, candidates) {
  return withTable(p, async ({ table, named, reader }) => {
    const [index] = table.otherUniqueIndexes;
    const rows = candidates.map((candidate) => index.columns.map(({ name }) => candidate[name] ?? null));
    const found = await reader.findClashes(table, index, rows, named('id'));
    return found.map((matches) => matches.flat().map(Number));
  });
}

function softDeleted(p) {
  return p.sql(
    'create table item (id integer primary key, slug varchar(20), place integer, deleted_at timestamp)',
    'create unique index live on item (slug) where deleted_at is null and (place is null or place <= 9)',
    `insert into item values (1, 'a', 1, '${DELETED}'), (2, 'a', 1, null), (3, 'b', null, '${DELETED}'), (4, null, null, null)`,
  );
}

onEach('has no other unique indexes where every key is plain', async (t, p) => {
  await p.sql('create table item (id SERIAL, slug varchar(20) unique)');
  t.is(await withTable(p, ({ table }) => table.otherUniqueIndexes), undefined);
});

on(WITH_PARTIAL, 'describes a partial index, which is no unique key', async (t, p) => {
  await softDeleted(p);
  const index = await onlyIndex(p);
  t.is(index.name, 'live');
  t.deepEqual(names(index.columns), ['slug', 'deleted_at', 'place']);
  t.deepEqual(names(index.keyColumns), ['slug']);
  t.deepEqual(await withTable(p, ({ table }) => table.uniqueKeys), []);
});

on(WITH_PARTIAL, "finds only the rows that meet an index's condition", async (t, p) => {
  await softDeleted(p);
  const find = (by, keys) => {
    const work = ({ table, named, reader }) =>
      reader.find({ table, columns: named('id'), by: named(by), keys, among: table.otherUniqueIndexes[0], lock: true });
    return withTable(p, work, { mode: 'write' });
  };
  t.deepEqual(await find('slug', [['a'], ['b']]), [[['2']], []]);
  t.deepEqual(await find('place', [['1']]), [[['2']]]);
  t.deepEqual(await find('place', [[null]]), [[['4']]]);
});

on(WITH_PARTIAL, 'finds a clash only where both rows meet the condition', async (t, p) => {
  await softDeleted(p);
  const candidates = [{ slug: 'a' }, { slug: 'a', deleted_at: DELETED }, { slug: 'a', place: '10' }, { slug: 'b' }, {}];
  t.deepEqual(await clashes(p, candidates), [[2], [], [], [], []]);
});

on(WITH_EXPRESSIONS, 'finds clashes on an expression, for any number of candidates', async (t, p) => {
  await p.sql(
    'create table item (id integer primary key, team integer, email varchar(20), note text)',
    "create unique index folded on item (team, (lower(replace(email, '''', 'é'))) desc)",
    "insert into item values (1, 1, 'Ann@x', null), (2, 2, 'O''B@x', null)",
  );
  const index = await onlyIndex(p);
  t.deepEqual(names(index.columns), ['team', 'email']);
  t.is(index.keyColumns, undefined);
  const others = Array.from({ length: 1200 }, (_, i) => ({ team: '2', email: i === 0 ? 'ann@x' : `${i}@x` }));
  const found = await clashes(p, [{ team: '1', email: 'ANN@X' }, ...others, { team: '2', email: 'oéb@x' }]);
  t.deepEqual(found, [[1], ...others.map(() => []), [2]]);
});

onEach('describes a key over a generated column by the columns that it is made from', async (t, p) => {
  await p.sql(
    `create table item (id integer primary key, slug varchar(20), deleted_at timestamp null,
       live varchar(30) generated always as (case when deleted_at is null and slug <> 'it''s' then slug end) stored, unique (live))`,
    `insert into item (id, slug, deleted_at) values (1, 'a', '${DELETED}'), (2, 'a', null), (3, 'it''s', null)`,
  );
  t.deepEqual(names((await onlyIndex(p)).columns).sort(), ['deleted_at', 'slug']);
  t.deepEqual(await withTable(p, ({ table }) => names(table.uniqueKeys[0].columns)), ['live']);
  t.deepEqual(await clashes(p, [{ slug: 'a' }, { slug: 'a', deleted_at: DELETED }, { slug: "it's" }]), [[2], [], []]);
});

on(['sqlite3', 'mysql'], 'follows a generated column that is made from another', async (t, p) => {
  await p.sql(
    `create table item (id integer primary key, slug varchar(20), gone integer,
       is_live integer as (gone is null), live integer as (nullif(is_live, 0)), unique (slug, live))`,
    "insert into item (id, slug, gone) values (1, 'a', 1), (2, 'a', null)",
  );
  t.deepEqual(await clashes(p, [{ slug: 'a' }, { slug: 'a', gone: '1' }]), [[2], []]);
});

on('mysql', "compares under the columns' collations, and as much as the index holds", async (t, p) => {
  await p.sql(
    `create table item (id integer primary key, loose varchar(20) character set latin1, exact varchar(20) collate utf8mb4_bin,
       at datetime, mark varchar(50) collate utf8mb4_bin as (concat(exact, at)) stored, unique (loose(3), mark))`,
    `insert into item (id, loose, exact, at) values (1, 'ébcd', 'x', '${DELETED}')`,
  );
  const candidates = ['x', 'X'].map((exact) => ({ loose: 'ÉBCz', exact, at: DELETED }));
  t.deepEqual(await clashes(p, candidates), [[1], []]);
});

onSqlite('reads an index however it was written', async (t, p) => {
  await p.sql(
    'create table item (id integer primary key, "a, (b" text, state text collate nocase, active boolean, lower real)',
    `create unique index "odd (one" on item ([a, (b] collate nocase asc, lower("a, (b") -- why, (
       ) where/**/item.state = 'live' and main.item.active = '1' and 1.5 >= .5`,
    "insert into item values (1, 'x', 'Live', 1, null)",
  );
  t.deepEqual(names((await onlyIndex(p)).columns), ['a, (b', 'state', 'active']);
  const candidates = ['1', '0'].map((active) => ({ 'a, (b': 'X', state: 'LIVE', active }));
  t.deepEqual(await clashes(p, candidates), [[1], []]);
});

onSqlite('reads a string in double quotes, which the sqlite3 shell allows in an index', async (t, p) => {
  await p.sql(
    'create table item (id integer primary key, slug text, state text)',
    "create unique index live on item (slug) where state = 'live'",
    "insert into item values (1, 'a', 'live')",
  );
  const db = await p.knex.client.acquireConnection();
  db.unsafeMode().exec(`pragma writable_schema = on; update sqlite_master set sql = replace(sql, '''', '"')`);
  await p.knex.client.releaseConnection(db);
  t.deepEqual(await clashes(p, [{ slug: 'a', state: 'live' }, { slug: 'a' }]), [[1], []]);
});

on('postgresql', 'holds nulls equal where the index does, and passes over its included columns', async (t, p) => {
  await p.sql(
    'create table item (id integer primary key, slug text collate "C", note text, live boolean)',
    'create unique index on item (lower(slug)) include (note) nulls not distinct where live',
    "insert into item values (1, null, null, true), (2, 'É', null, true)",
  );
  t.deepEqual(names((await onlyIndex(p)).columns), ['slug', 'live']);
  const candidates = [null, 'É', 'é'].map((slug) => ({ slug, live: '1' }));
  t.deepEqual(await clashes(p, candidates), [[1], [2], []]);
});

on('postgresql', 'computes no key for a row outside the condition', async (t, p) => {
  await p.sql(
    'create table item (id integer primary key, code text)',
    "create unique index on item ((code::integer)) where code ~ '^[0-9]+$'",
    "insert into item values (1, '07'), (2, 'x')",
  );
  t.deepEqual(await clashes(p, [{ code: '7' }, { code: 'x' }]), [[1], []]);
});
