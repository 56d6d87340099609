import fc from 'fast-check';
import { BACKENDS, IS_MARIADB, isReachable, on, onEach, onSqlite, record } from '../support/project.js';

const FORMATS = ['json', 'jsonl', 'yaml', 'xml', 'csv'];

/** Each column's type on SQLite, PostgreSQL and MySQL. */
const COLUMNS = {
  big: ['bigint', 'bigint', 'bigint'],
  amount: ['decimal(15, 4)', 'decimal(15, 4)', 'decimal(15, 4)'],
  ratio: ['double', 'double precision', 'double'],
  stamp: ['datetime', 'timestamptz', 'datetime(6)'],
  day: ['date', 'date', 'date'],
  clock: ['time', 'time', 'time(6)'],
  flag: ['boolean', 'boolean', 'boolean'],
  uid: ['uuid', 'uuid', 'char(36)'],
  bytes: ['blob', 'bytea', 'blob'],
  doc: ['json', 'json', 'json'],
  body: ['text', 'text', 'text'],
};

async function table(p) {
  const columns = Object.entries(COLUMNS).map(([name, types]) => `${name} ${types[BACKENDS.indexOf(p.backend)]}`);
  await p.sql(`create table item (id SERIAL, ${columns.join(', ')})`);
  return p;
}

const micros = fc.integer({ min: 0, max: 999_999 }).map((n) => (n === 0 ? '' : `.${String(n).padStart(6, '0')}`));
const iso = fc
  .date({ min: new Date('1000-01-01'), max: new Date('9999-12-30'), noInvalidDate: true })
  .map((date) => date.toISOString());
const text = fc.oneof(
  fc.constantFrom(
    '',
    'NULL',
    'null',
    '007',
    'no',
    '~',
    '2020-01-01',
    ' padded ',
    '1e3',
    '1,5',
    'a\r\nb',
    '\t',
    '\\N',
    '\\',
    "'",
    '"',
    '<None/>',
    '&amp;',
    '\u2028\u0085\ufeff',
    '# x',
    '- x',
    'a: b',
  ),
  fc.string({ unit: 'grapheme' }),
);
/** MySQL sorts an object's keys, by their length in bytes first. */
function inStoredOrder(object) {
  const compare = (a, b) => a.length - b.length || Buffer.compare(a, b);
  return Object.fromEntries(Object.entries(object).sort(([a], [b]) => compare(Buffer.from(a), Buffer.from(b))));
}
const json = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    text,
    fc.integer(),
    fc.boolean(),
    fc.constant(null),
    fc.array(tie('value'), { maxLength: 3 }),
    fc
      .dictionary(
        text.map((key) => `k${key}`),
        tie('value'),
        { maxKeys: 3, noNullPrototype: true },
      )
      .map(inStoredOrder),
  ),
})).value;

/** Oracle's MySQL keeps a JSON number as a 64-bit integer or a double, and refuses any other. */
const LONG_NUMBERS =
  isReachable('mysql') && !IS_MARIADB
    ? '{"n":18446744073709551615,"x":0.30000000000000004}'
    : '{"n":12345678901234567890123,"x":0.10000000000000000001}';

/** Each value as JSON source, in the spelling that a dump has. */
const VALUES = {
  big: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(String),
  amount: fc
    .tuple(fc.integer({ min: 1, max: 2 ** 31 }), fc.nat(9999), fc.constantFrom('', '-'))
    .map(([whole, part, sign]) => `"${sign}${whole}.${String(part).padStart(4, '0')}"`),
  ratio: fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => JSON.stringify(number)),
  stamp: fc.tuple(iso, micros).map(([date, fraction]) => `"${date.slice(0, 19)}${fraction}Z"`),
  day: iso.map((date) => `"${date.slice(0, 10)}"`),
  clock: fc.tuple(iso, micros).map(([date, fraction]) => `"${date.slice(11, 19)}${fraction}"`),
  flag: fc.boolean().map(String),
  uid: fc.uuid().map((uuid) => `"${uuid}"`),
  bytes: fc.uint8Array().map((bytes) => `"${Buffer.from(bytes).toString('base64')}"`),
  doc: fc.oneof(
    json.map((value) => JSON.stringify(value)),
    fc.constant(LONG_NUMBERS),
  ),
  body: text.map((value) => JSON.stringify(value)),
};

const nullable = Object.fromEntries(
  Object.entries(VALUES).map(([name, values]) => [name, fc.option(values, { nil: 'null' })]),
);
const lines = fc.sample(fc.record(nullable), { seed: 11, numRuns: 300 }).map((row, i) => {
  const fields = Object.entries(row).map(([name, source]) => `"${name}":${source}`);
  return `{"model":"main.item","pk":${i + 1},"fields":{${fields.join()}}${row.doc === 'null' && i % 2 ? ',"json_null":["doc"]' : ''}}`;
});
const ORIGINAL = `[\n${lines.join(',\n')}\n]\n`;

const dumped = async (p, format = 'json') => (await p.api.dumpdata([], { format })).text;

onEach('dump then load is the identity, in every format and into every database', async (t, p) => {
  await (await table(p)).load(ORIGINAL);
  t.is(await dumped(p), ORIGINAL);
  t.like((await p.api.loaddata(['data.json'])).models[0], { unchanged: 300 });
  for (const backend of BACKENDS.filter(isReachable)) {
    const other = await table(await p.twin(backend));
    for (const format of FORMATS) {
      await other.sql('delete from item');
      await other.load(await dumped(p, format), { name: `item.${format}` });
      t.is(await dumped(other), ORIGINAL, `${format} into ${backend}`);
    }
  }
});

onEach('updates keep every value too', async (t, p) => {
  await (await table(p)).load(lines.map((_, i) => record('item', i + 1, { body: 'before' })));
  await p.load(ORIGINAL);
  t.is(await dumped(p), ORIGINAL);
});

onEach('stores what the database itself reads back, under any TZ', async (t, p) => {
  (await table(p)).configure({ timeZone: 'Europe/London' }).write({
    'a.json': `[{"model": "item", "pk": 1, "fields": {"big": 9007199254740993, "stamp": "2020-07-01 12:00:00.000001", "day": "2020-03-29", "doc": null}},
      {"model": "item", "pk": 2, "fields": {"stamp": "2020-01-01T00:30:00+05:30", "doc": null}, "json_null": ["doc"]}]`,
  });
  await p.start(['loaddata', 'a'], { env: { TZ: 'Pacific/Kiritimati' } }).done;
  const [as, stamp] = p.backend === 'postgresql' ? ['text', "stamp at time zone 'UTC'"] : ['char', 'stamp'];
  const rows = await p.sql(
    `select ${['big', stamp, 'day', 'doc'].map((column) => `cast(${column} as ${as})`)} from item order by id`.replace(
      / as (\w+)\)/g,
      (cast, _, at) => `${cast} as c${at}`,
    ),
  );
  t.deepEqual(rows[0], ['9007199254740993', '2020-07-01 11:00:00.000001', '2020-03-29', null]);
  t.deepEqual([rows[1][1].replace('.000000', ''), rows[1][3]], ['2019-12-31 19:00:00', 'null']);
  t.regex(
    (await p.start(['dumpdata'], { env: { TZ: 'America/Adak' } }).done).stdout,
    /"2020-07-01T11:00:00.000001Z","day":"2020-03-29"/,
  );
  await t.throwsAsync(p.load([record('item', 3, { stamp: '2020-10-25 01:30' })]), {
    message: /happens twice in Europe\/London/,
  });
});

const REFUSED = [
  [{ big: '9223372036854775808' }, /out of range/],
  [{ amount: '1e400' }, /out of range/],
  [{ ratio: '0.12345678901234567890123' }, /would be rounded/],
  [{ stamp: '2020-01-01 00:00:00.0000001' }, /would be cut short/],
  [{ day: '2021-02-29' }, /not a day in the calendar/],
  [{ day: '2020-01-01 10:00' }, /has a time of day/],
  [{ flag: 'perhaps' }, /not true or false/],
  [{ bytes: 'not base64!' }, /not base64/],
  [{ body: '\ud800' }, /not valid Unicode/],
  [{ body: { a: 1 } }, /not a single value/],
];

onEach('refuses a value that would not be stored as it is', async (t, p) => {
  await table(p);
  for (const [fields, message] of REFUSED) await t.throwsAsync(p.load([record('item', 1, fields)]), { message });
});

/** Rows that the database wrote itself come back the same from every format. */
async function assertRoundTrips(t, p, read) {
  const before = await p.sql(read);
  for (const format of FORMATS) {
    const text = await dumped(p, format);
    await p.sql('delete from odd');
    await p.load(text, { name: `odd.${format}` });
    t.deepEqual(await p.sql(read), before, format);
    t.is((await p.api.loaddata([`odd.${format}`])).models[0].changed, 0, format);
  }
}

on('postgresql', "keeps PostgreSQL's own types", async (t, p) => {
  await p.sql(
    "create type mood as enum ('sad', 'so so')",
    `create table odd (id SERIAL, long numeric, single real, span interval, numbers integer[], words text[], docs jsonb[], moods mood[], mood mood,
       bits bit(4), some varbit, place point, shape polygon, address inet, days daterange, zoned timetz, stamp timestamp, padded char(5), cost money)`.replace(
      'some',
      'few',
    ),
    `insert into odd values (1, 123456789012345678901234567890.123456789012345678900, 0.1, '1 year -2 days 03:04:05.000006', '{{1,2},{3,NULL}}',
       array['a,b', 'NULL', '', null, '"\\'], array['{"a": 1.10}', 'null', '[1]']::jsonb[], '{sad,"so so"}', 'so so', B'0101', B'001', '(1.5,2)', '((0,0),(1,1),(1,0))',
       '10.0.0.1/8', '[2020-01-01,2020-02-01)', '10:00+05:30', 'infinity', 'ab', 12.34)`,
    `insert into odd (id, long, single, span, numbers, words, few, stamp) values (2, 'NaN', '-Infinity', '-1 days +25:00:00', '[0:1]={5,6}', '{}', B'', '0044-03-15 BC')`,
  );
  await assertRoundTrips(t, p, 'select odd::text from odd order by id');
  t.is((await p.load([record('odd', 1, { place: '( 1.50, 2 )' })])).models[0].changed, 0);
  await t.throwsAsync(p.load([record('odd', 1, { address: 'nowhere' })]), {
    message: /\(pk 1\): address: "nowhere" was refused/,
  });
  await t.throwsAsync(p.load([record('odd', 1, { long: '1', mood: 'sadd' })]), { message: /Did you mean "sad"/ });
});

on('mysql', "keeps MySQL's own types", async (t, p) => {
  await p.sql(
    `create table odd (id SERIAL, huge bigint unsigned, wide decimal(65, 30), single float, span time(3), mood enum('sad', 'it''s ok'), flags set('a', 'b'),
       bits bit(64), place geometry, made year, stamp timestamp(6) null, fixed binary(3), small tinyint(1), western varchar(5) character set latin1)`,
    `insert into odd values (1, 18446744073709551615, 12345678901234567890123456789012345.123456789012345678901234567891, 16777215, '-838:00:00.5', 'it''s ok', 'a,b',
       18446744073709551615, st_geomfromtext('POLYGON((0 0,0.1 1.123456789012345,1 0,0 0))', 4326), 2020, '2020-01-01 00:00:00.000001', x'00ff00', 7, 'é')`,
    "insert into odd (id, flags, bits) values (2, '', 0)",
  );
  await assertRoundTrips(
    t,
    p,
    'select concat_ws(id, huge, wide, single + 0e0, span, mood, flags, hex(bits), hex(place), made, stamp, hex(fixed), small, western) from odd order by id',
  );
  await t.throwsAsync(p.load([record('odd', 1, { western: '😀' })]), { message: /western: "😀" was refused/ });
  await t.throwsAsync(p.load([record('odd', 1, { wide: `0.${'1'.repeat(31)}` })]), { message: /more decimal places/ });
});

onSqlite("reads knex's milliseconds, and stores timestamps and UUIDs as Django does", async (t, p) => {
  await p.sql('create table odd (id char(32) primary key, stamp datetime, loose)');
  await p.knex('odd').insert({ id: 'a', stamp: new Date('2020-01-01T10:00:00.250Z'), loose: '1' });
  t.deepEqual((await p.dump())[0].fields, { stamp: '2020-01-01T10:00:00.250000Z', loose: '1' });
  await p.load([
    record('odd', '123E4567-E89B-12D3-A456-426614174000', { stamp: '2020-01-01T10:00:00.000Z', loose: 1 }),
  ]);
  t.deepEqual((await p.rows('odd'))[0], ['123e4567e89b12d3a456426614174000', '2020-01-01 10:00:00', 1]);
  await t.throwsAsync((await table(p)).load([record('item', 1, { amount: '1234567890123456.789' })]), {
    message: /would be rounded/,
  });
});

on('postgresql', "reads a range's times in the project's zone, and dumps them with an offset", async (t, p) => {
  await p.configure({ timeZone: 'America/Chicago' }).sql('create table item (id SERIAL, span tstzrange, bare tsrange)');
  const spans = ['{"bounds": "[)", "lower": "2020-01-01T00:00:00", "upper": null}', '["2020-01-01 00:00",)'];
  await p.load(spans.map((span, i) => record('item', i + 1, { span, bare: span })));
  const span = '{"bounds":"[)","lower":"2020-01-01T06:00:00Z","upper":null}';
  const dumped = await p.dump();
  t.deepEqual(dumped, [record('main.item', 1, { span, bare: span }), record('main.item', 2, { span, bare: span })]);
  t.is((await p.load(dumped)).models[0].unchanged, 2);
});

onEach('reads a declared duration in every spelling, and a bare number as microseconds', async (t, p) => {
  await p.configure({ models: { item: { durations: ['took'] } } }).sql('create table item (id SERIAL, took bigint)');
  await p.load(['3600', '1 day, 2:00:00', 'PT1.5S', 7].map((took, i) => record('item', i + 1, { took })));
  t.deepEqual(
    (await p.rows('item', 'id', 'took')).map(([, took]) => Number(took)),
    [3600e6, 93_600e6, 1.5e6, 7],
  );
});

onEach('reads what Django does in a blank boolean, a braced UUID and XML that starts with U+FEFF', async (t, p) => {
  await p.sql('create table item (id SERIAL, flag boolean, code char(32), body text)');
  const fields = { flag: '', code: '{0A1B2C3D-0000-4000-8000-00000000000A}', body: ' \ufeffa ' };
  const xml = Object.entries(fields).map(([name, text]) => `<field name="${name}">${text}</field>`);
  await p.load(`<django-objects><object model="item" pk="1">${xml.join('')}</object></django-objects>`, {
    name: 'a.xml',
  });
  t.deepEqual(await p.rows('item'), [[1, null, '0a1b2c3d00004000800000000000000a', '\ufeffa']]);
});

/** Dumps the database, empties its tables, and loads the dump. It gives the dump's warnings. */
async function roundTrip(p, output = 'dump.json') {
  const before = await p.snapshot();
  const { warnings } = await p.api.dumpdata([], { output });
  for (const name of await p.tables()) await p.knex(name).delete();
  await p.api.loaddata([output]);
  p.t.deepEqual(await p.snapshot(), before);
  return warnings;
}

onEach('keeps a column that is called pk apart from the key', async (t, p) => {
  await p.sql(
    'create table a (id integer primary key, pk integer)',
    'create table b (pk varchar(9), sk varchar(9), primary key (pk, sk))',
    'insert into a values (1, 2), (2, 1)',
    "insert into b values ('x', 'y')",
  );
  for (const output of ['dump.json', 'dump.xml']) await roundTrip(p, output);
  await p.sql('drop table b');
  await roundTrip(p, 'a.csv');
  t.deepEqual(JSON.parse((await p.api.dumpObject('a', { pks: [1] })).text), [record('main.a', 1, { pk: 2 })]);
});

onSqlite('keeps the spelling of a key in a uuid column', async (t, p) => {
  await p.sql(
    'create table item (id uuid primary key)',
    "insert into item values ('ABCDEF00-0000-0000-0000-000000000000')",
  );
  t.deepEqual(await roundTrip(p), []);
});

on('mysql', 'keeps the year 0, and the rows of MERGE tables', async (t, p) => {
  await p.sql(
    'create table years (id SERIAL, y year)',
    `insert into years (y) values ${Array(600).fill('(0)').join()}`,
    'create table part (id integer) engine = MyISAM',
    'create table whole (id integer) engine = MERGE union = (part)',
    'insert into part values (1)',
  );
  await roundTrip(p);
});

on(
  'mysql',
  'keeps the rows of Aria and versioned tables',
  async (t, p) => {
    const period = 'timestamp(6) generated always as row';
    await p.sql('create table aria (id SERIAL) engine = Aria', 'insert into aria values (1)');
    await roundTrip(p);
    await p.sql(
      `create table w (id integer primary key, s ${period} start, e ${period} end, period for system_time (s, e)) with system versioning`,
    );
    await p.load([record('w', 1)]);
    t.deepEqual(await p.dump(['w']), [record('main.w', 1)]);
  },
  { needs: IS_MARIADB },
);

on('postgresql', 'refuses what its rarer types would round or cut short', async (t, p) => {
  for (const [type, fits, cut] of [
    ['money', '1.230', '1.239'],
    ['interval year', 'P2Y', 'P13M'],
    ['interval day', 'P1M3D', '1 02:03:04'],
    ['interval hour to minute', '01:02:00', '01:02:03'],
    ['timetz(1)', '01:02:03.7+02', '01:02:03.75+02'],
    ['"char"', 'a', 'abc'],
    ['name', 'a'.repeat(63), 'a'.repeat(64)],
    ['jsonb', '\\u0000', '\0'],
  ]) {
    await p.sql('drop table if exists item', `create table item (id SERIAL, v ${type})`);
    await p.load([record('item', 1, { v: fits })]);
    t.like((await p.load([record('item', 1, { v: fits })])).models[0], { unchanged: 1 }, type);
    await t.throwsAsync(
      p.load([record('item', 2, { v: cut })]),
      { message: /\(pk 2\): v: .*(would be|too long|cannot store)/ },
      type,
    );
  }
});

onSqlite("reads the line separators in Django's YAML as Django does", async (t, p) => {
  await p.sql('create table item (id SERIAL, body text)');
  const yaml = (pk, body) => `- model: item\n  pk: ${pk}\n  fields:\n    body: '${body}'\n`;
  const bodies = ['a\u2028      b', 'a\u2029\n      b', "it''s\n\n\u2028      b"];
  await p.load(`# Music, '90s\n${bodies.map((body, i) => yaml(i + 1, body)).join('')}`, { name: 'a.yaml' });
  t.deepEqual(
    (await p.dump()).map(({ fields }) => fields.body),
    ['a\u2028b', 'a\u2029\nb', "it's\n\u2028b"],
  );
});
