import { on, onEach, onSqlite } from '../support/project.js';
import { withTable } from './with-table.js';

const digest = (p, options) => withTable(p, ({ table, reader }) => reader.digest(table, table.columns), options);

/** Gives the rows 1 to 3 the name "b", and gives the number that the writer reports. */
function rename(p, options) {
  const rows = ['1', '2', '3'].map((id) => [id, 'b']);
  const work = ({ table, named, writer }) => writer.update({ table, columns: named('name'), rows }, named('id'));
  return withTable(p, work, { mode: 'write', ...options });
}

const twoRows = (p) =>
  p.sql('create table item (id integer primary key, name text)', "insert into item values (1, 'a'), (2, 'b')");

onEach('an update counts the rows that it matched, changed or not', async (t, p) => {
  await twoRows(p);
  t.is(await rename(p), 2);
});

onSqlite("an update doesn't count a row that a trigger ignores", async (t, p) => {
  await twoRows(p);
  await p.sql('create trigger skip before update on item when old.id = 1 begin select raise(ignore); end');
  t.is(await rename(p), 1);
});

on('postgresql', 'an update, a count and a digest leave out the rows that row security hides', async (t, p) => {
  await twoRows(p);
  await p.sql('alter table item enable row level security', 'create policy second on item using (id = 2)');
  const connection = await p.user('grant all on item to USER');
  t.is(await rename(p, { connection }), 1);
  t.is(await withTable(p, ({ table, reader }) => reader.count(table, 5), { connection }), 1);
  const before = await digest(p, { connection });
  await p.sql('delete from item where id = 1');
  t.is(await digest(p, { connection }), before);
});

onEach('stops counting at the limit', async (t, p) => {
  await twoRows(p);
  const count = (limit) => withTable(p, ({ table, reader }) => reader.count(table, limit));
  t.is(await count(1), 1);
  t.is(await count(5), 2);
});

onEach('gives each state of a table its own digest', async (t, p) => {
  const bytesType = p.backend === 'postgresql' ? 'bytea' : 'blob';
  const bytes = (hex) => (p.backend === 'postgresql' ? `decode('${hex}', 'hex')` : `x'${hex}'`);
  await p.sql(`create table item (id integer, a text, b text, ratio double precision, data ${bytesType})`);
  const texts = ['null, null', "'', null", "null, ''", "'-', null", "'a', 'b'", "'A', 'b'", "'a ', 'b'", "'ab', ''"];
  const states = [
    ...texts.map((pair) => `(1, ${pair}, null, null)`),
    ...['0.1', '0.10000000000000002'].map((ratio) => `(1, null, null, ${ratio}, null)`),
    ...['', '0001', '0002', 'fe', 'ff'].map((hex) => `(1, null, null, null, ${bytes(hex)})`),
    "(1, 'a', null, null, null), (2, 'b', null, null, null)",
    "(1, 'b', null, null, null), (2, 'a', null, null, null)",
    "(1, 'a', null, null, null), (1, 'a', null, null, null)",
    "(1, 'b', null, null, null), (1, 'b', null, null, null)",
  ];
  const digests = [await digest(p)];
  for (const rows of states) {
    await p.sql('delete from item', `insert into item values ${rows}`);
    digests.push(await digest(p));
  }
  t.is(new Set(digests).size, states.length + 1);
  t.is(await digest(p), digests.at(-1));
});

onEach('a digest passes over the columns that it is not given', async (t, p) => {
  await twoRows(p);
  const ofIds = () => withTable(p, ({ table, named, reader }) => reader.digest(table, named('id')));
  const before = await ofIds();
  await p.sql("update item set name = 'c'");
  t.is(await ofIds(), before);
});

/** Types, each with two values that are hard to tell apart. */
const CLOSE_VALUES = {
  sqlite3: [
    ['text', "'a' || char(0) || 'b'", "'a' || char(0) || 'c'"],
    ['', '1', "'1'"],
    ['integer', '9007199254740992', '9007199254740993'],
  ],
  postgresql: [
    ['json', `'{"a":1}'`, `'{"a":2}'`],
    ['real', '1', '1.0000001'],
    ['text[]', "'{NULL}'", `'{"NULL"}'`],
    ['point', "'(1,1)'", "'(1,2)'"],
    ['timestamptz', "'2020-01-01 00:00:00.000001'", "'2020-01-01 00:00:00.000002'"],
  ],
  mysql: [
    ['json', `'{"a":1}'`, `'{"a":2}'`],
    ['float', '1', '1.0000001'],
    ['bit(9)', '1', '257'],
    ['point', 'point(1, 1)', 'point(1, 2)'],
    ["set('a', 'b')", "'a'", "'a,b'"],
    ['varchar(5) character set latin1', "'e'", "'é'"],
    ['varchar(5) character set utf16', "'😀'", "'😁'"],
    ['datetime(6)', "'2020-01-01 00:00:00.000001'", "'2020-01-01 00:00:00.000002'"],
  ],
};

onEach('a digest notices the least change in a value of any type', async (t, p) => {
  const cases = CLOSE_VALUES[p.backend];
  await p.sql(
    `create table item (${cases.map(([type], i) => `c${i} ${type} not null`).join()})`,
    `insert into item values (${cases.map(([, value]) => value).join()})`,
  );
  for (const [i, [type, , value]] of cases.entries()) {
    const before = await digest(p);
    t.is(await digest(p), before);
    await p.sql(`update item set c${i} = ${value}`);
    t.not(await digest(p), before, type);
  }
});

on('mysql', 'never repeats the digest of a row that is too long for the server to hash', async (t, p) => {
  const half = "repeat('a', @@max_allowed_packet div 2)";
  await p.sql('create table item (a longtext, b longtext)', `insert into item values ('a', 'b'), (${half}, ${half})`);
  t.not(await digest(p), await digest(p));
});
