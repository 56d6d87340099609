import fc from 'fast-check';
import { install, KEEP } from '../support/initial-data.js';
import { IS_MARIADB, on, record } from '../support/project.js';

const onMysql = (title, implementation, options) => on('mysql', title, implementation, options);

/** Each column's definition, and a value other than its default, in a fixture's spelling and in SQL. */
const DEFAULTS = [
  ["varchar(9) not null default ''", 'x', "'x'"],
  ["varchar(9) default 'NULL'", 'x', "'x'"],
  ["varchar(9) not null default 'a''b\\\\c\\n'", 'x', "'x'"],
  ["varchar(9) not null default '😀é'", 'x', "'x'"],
  ["varchar(9) not null default 'now()'", 'x', "'x'"],
  ["text not null default ('é😀''\\\\')", 'x', "'x'"],
  ['json default (\'{"a": "é"}\')', [1], "'[1]'"],
  ['json default (json_array())', [1], "'[1]'"],
  ["enum('👍', '👎') collate utf8mb4_bin not null default '👎'", '👍', '1'],
  ["set('a', 'b') default 'a,b'", 'a', "'a'"],
  ['int(5) zerofill default 3', 4, '4'],
  ['int default (-1)', 4, '4'],
  ['decimal(5, 2) default 1.5', 4, '4'],
  ['float not null default 1.2345678', 4, '4'],
  ['double default 1.2345678901234567e-30', 4, '4'],
  ['boolean default true', false, '0'],
  ["bit(3) default b'101'", '010', '2'],
  ['binary(2) not null default 0xff00', 'AQI=', '0x0102'],
  ["varbinary(9) default 'ab'", 'AQI=', '0x0102'],
  ["datetime(3) default '2020-01-01'", '2021-01-01', "'2021-01-01'"],
  ["time default '10:00'", '11:00', "'11:00'"],
  ['year default 2020', 2021, '2021'],
  ['binary(2) default 0x0000', 'AQI=', '0x0102'],
  ['varbinary(4) default 0x00ff', 'AQI=', '0x0102'],
  ['float default 1.0000001', 4, '4'],
  ['double default (-1.5e10)', 4, '4'],
  ["date default (date'2020-01-01')", '2021-01-01', "'2021-01-01'"],
  ['decimal(5, 2) default (cast(1 + 1 as decimal(5, 2)))', 4, '4'],
  ['bit(4) default (5)', '0010', '2'],
];

async function withDefaults(p) {
  const columns = DEFAULTS.map(([definition], i) => `c${i} ${definition}`);
  await p.knex.raw(`create table blog_item (id integer primary key, ${columns.join()})`);
  return p.configure({ apps: ['blog'], prune: true, ...KEEP });
}

onMysql('a field that a fixture gains lands on every kind of constant default', async (t, p) => {
  await install(await withDefaults(p), [record('blog.item', 1)]);
  const fields = Object.fromEntries(DEFAULTS.map(([, value], i) => [`c${i}`, value]));
  const { initialData } = await install(p, [record('blog.item', 1, fields)]);
  t.deepEqual(
    initialData.rows.map((row) => [row.action, row.fields.map(({ field }) => field)]),
    [['change', Object.keys(fields)]],
  );
});

onMysql('prune keeps a row that was edited over any kind of constant default, and no other', async (t, p) => {
  const edited = [...DEFAULTS.keys()].map((i) => i + 1);
  await install(
    await withDefaults(p),
    [...edited, 99].map((pk) => record('blog.item', pk)),
  );
  for (const [i, [, , sql]] of DEFAULTS.entries()) {
    await p.sql(`update blog_item set c${i} = ${sql} where id = ${i + 1}`);
  }
  await install(p, []);
  t.deepEqual(await p.column('blog_item', 'id'), edited);
});

onMysql('makes a key from a default that is not ASCII', async (t, p) => {
  await p.sql(
    "create table item (code varchar(50) primary key default (concat('é''', uuid())), name varchar(9) unique, up varchar(50), foreign key (up) references item (code))",
  );
  await p.load([record('item', undefined, { name: 'a' }), record('item', undefined, { name: 'b', up: ['a'] })]);
  t.regex((await p.rows('item', 'name', 'up'))[1][1], /^é'[\da-f-]{36}$/);
});

onMysql('knows the members of an enum or a set of emoji', async (t, p) => {
  await p.sql(
    "create table vote (id SERIAL, kind enum('👍', '👎') collate utf8mb4_bin, moods set('😀', 'a', '😎') collate utf8mb4_bin, loose enum('👍 yes', 'no') collate utf8mb4_general_ci)",
  );
  const rows = [record('vote', 1, { kind: '👎', moods: ['😎', '😀'] })];
  await p.load(rows);
  t.like((await p.load(rows, { dryRun: true })).models[0], { unchanged: 1 });
  t.like(await p.api.dumpdata(), { warnings: [] });
  t.like((await p.dump())[0].fields, { kind: '👎', moods: '😀,😎' });
  // The column's collation holds all emoji equal, so the server would store the other one.
  await t.throwsAsync(p.load([record('vote', 2, { loose: '👎 yes' })]), { message: /is not one of "👍 yes", "no"/ });
});

onMysql('loads an enum of emoji for a user who may not make temporary tables', async (t, p) => {
  await p
    .write({ 'a.json': [record('vote', 1, { kind: '👎' })] })
    .sql("create table vote (id SERIAL, kind enum('👍', '👎') collate utf8mb4_bin)");
  const url = await p.user(`grant select, insert on ${p.database.name}.* to USER`);
  await p.seed('loaddata', 'a', '--url', url);
  t.deepEqual(await p.column('vote', 'kind'), ['👎']);
  // The server would take this for the second member.
  t.regex(
    (await p.write({ 'a.json': [record('vote', 2, { kind: '2' })] }).attempt('loaddata', 'a', '--url', url)).stderr,
    /is not one of/,
  );
});

onMysql(
  'refuses a JSON number that would be rounded, and keeps every other',
  async (t, p) => {
    await p.sql('create table doc (id SERIAL, body json)');
    const load = (body) => p.load(`[{"model": "doc", "pk": 1, "fields": {"body": ${body}}}]`);
    for (const numeral of ['18446744073709551617', '-9223372036854775809', '0.10000000000000000001', '1e-400']) {
      await t.throwsAsync(load(`{"a": ["\\"", ${numeral}]}`), { message: /data.json:1: .*body: .*would round/ });
    }
    const doubles = fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { seed: 3, numRuns: 2000 });
    const body = `[18446744073709551615, "123456789012345678901234567890", ${JSON.stringify(doubles).slice(1)}`;
    await load(body);
    t.like((await load(body)).models[0], { unchanged: 1 });
  },
  { needs: !IS_MARIADB },
);

onMysql(
  'reads and writes a vector as a list of numbers',
  async (t, p) => {
    await p.sql(
      'create table item (id SERIAL, v vector(3))',
      "insert into item values (1, string_to_vector('[1.5,-0.1,3e-30]'))",
    );
    const before = await p.sql('select hex(v) from item');
    const dump = await p.dump();
    t.is(dump[0].fields.v, '[1.5,-0.1,3e-30]');
    await p.load([record('item', 1, { v: [1, 2] })]);
    await p.load(dump);
    t.deepEqual(await p.sql('select hex(v) from item'), before);
    await t.throwsAsync(p.load([record('item', 2, { v: [1, 2, 3, 4] })]), {
      message: /has 4 numbers, which doesn't fit vector\(3\)/,
    });
  },
  { needs: !IS_MARIADB },
);

onMysql('writes to MyISAM after InnoDB, in one load and in a flush', async (t, p) => {
  await p.sql(
    'create table a (id SERIAL)',
    'create table b (id SERIAL, n integer) engine = MyISAM',
    'insert into b values (1, 0)',
    'create trigger same before update on b for each row set new.n = new.n',
  );
  await p.load([record('a', 1), record('b', 1, { n: 1 }), record('b', 2, { n: 2 })]);
  t.deepEqual(await p.column('b', 'n'), [1, 2]);
  await p.api.flush();
  t.is(await p.count('b'), 0);
});

onMysql("a dump is not cut off by the server's limit on a statement", async (t, p) => {
  const limit = IS_MARIADB ? 'max_statement_time = 0.05' : 'max_execution_time = 50';
  await p.sql('create table item (id SERIAL, body longtext)', "insert into item (body) values (repeat('a', 100000))");
  for (let i = 0; i < 8; i++) await p.sql('insert into item (body) select body from item');
  p.write({
    'knexfile.js': `export default { ...${JSON.stringify(p.database.config)},
      pool: { afterCreate: (db, done) => db.query('set ${limit}', (error) => done(error, db)) } };`,
  });
  const slowReader = p.start(['dumpdata', '--format', 'jsonl']);
  slowReader.stdout.once('data', () => {
    slowReader.stdout.pause();
    setTimeout(() => slowReader.stdout.resume(), 500);
  });
  const { stdout, stderr } = await slowReader.done;
  t.is(stdout.split('\n').length - 1, 256, stderr);
});

onMysql("knows MariaDB's JSON however the session quotes names", async (t, p) => {
  await p.sql('create table doc (id SERIAL, body json)');
  p.write({
    'seeds/initial_data.json': [record('doc', 1, { body: { a: 1 } })],
    'knexfile.js': `export default { ...${JSON.stringify(p.database.config)},
      pool: { afterCreate: (db, done) => db.query("set sql_mode = 'ANSI_QUOTES', sql_quote_show_create = 0", (error) => done(error, db)) } };`,
  });
  await p.api.flush();
  t.deepEqual((await p.dump())[0].fields.body, { a: 1 });
});
