import test from 'ava';
import { typeOf as mysqlTypeOf } from '../../src/backends/mysql/types.ts';
import { decoder, encoder, forbidsNull, typeOf as postgresTypeOf } from '../../src/backends/postgresql/types.ts';
import { decoder as sqliteDecoder } from '../../src/backends/sqlite/values.ts';

for (const [name, expected] of [
  ['tinyint(1)', { kind: 'boolean' }],
  ['tinyint(4)', { kind: 'integer', min: -128n, max: 127n }],
  ['bigint unsigned', { kind: 'integer', min: 0n, max: 2n ** 64n - 1n }],
  ['year(4)', { kind: 'integer', min: 1901n, max: 2155n }],
  ['decimal(8,2) unsigned', { kind: 'decimal', precision: 8, scale: 2, min: 0n }],
  ['float', { kind: 'float', single: true, scale: undefined }],
  ['datetime', { kind: 'timestamp', scale: 0 }],
  ['time(3)', { kind: 'time', scale: 3 }],
  ['bit(5)', { kind: 'bit', length: 5, fixed: true }],
  ["enum('a,b','it''s','')", { kind: 'enum', values: ['a,b', "it's", ''] }],
  ['char(2)', { kind: 'text', fixed: true }],
  ['mediumblob', { kind: 'binary', fixed: false }],
  ['multipoint', { kind: 'geometry' }],
  ['inet6', { kind: 'opaque' }],
]) {
  test(`mysql: reads the type ${String(name)}`, (t) => {
    const [base] = /^\w+/.exec(name);
    t.like(mysqlTypeOf({ base, name, charset: null }, { isMariaDb: true }), expected);
  });
}

test('mysql: text in a three-byte character set cannot hold an emoji', (t) => {
  const { forbidden } = mysqlTypeOf({ base: 'text', name: 'text', charset: 'utf8mb3' }, { isMariaDb: false });
  t.regex('🙂', forbidden);
  t.notRegex('é', forbidden);
});

/** Part of a catalog, in which a type's name serves as its OID. */
const POSTGRES_TYPES = new Map(
  [
    { name: 'int2', sql: 'smallint' },
    { name: 'numeric', sql: 'numeric' },
    { name: 'varchar', sql: 'character varying' },
    { name: 'bpchar', sql: 'bpchar' },
    { name: 'timestamptz', sql: 'timestamp with time zone' },
    { name: 'interval', sql: 'interval' },
    { name: 'inet', sql: 'inet' },
    { name: 'mood', sql: 'mood', labels: ['up', 'down'] },
    { name: '_varchar', sql: 'character varying[]', element: 'varchar' },
    { name: 'code', sql: 'code', base: 'varchar', modifier: 7, required: true },
    { name: 'short_code', sql: 'short_code', base: 'code', modifier: -1 },
  ].map((entry) => [entry.name, entry]),
);

for (const [declared, oid, modifier, expected] of [
  ['smallint', 'int2', -1, { kind: 'integer', min: -32768n, max: 32767n }],
  ['numeric', 'numeric', -1, { kind: 'decimal', scale: undefined }],
  ['numeric(8,2)', 'numeric', 524294, { name: 'numeric(8,2)', precision: 8, scale: 2 }],
  ['numeric(5,-2)', 'numeric', 329730, { precision: 5, scale: -2 }],
  ['varchar(20)', 'varchar', 24, { kind: 'text', name: 'varchar(20)', length: 20, fixed: false }],
  ['char(2)', 'bpchar', 6, { name: 'char(2)', length: 2, fixed: true }],
  ['timestamptz(0)', 'timestamptz', 0, { kind: 'timestamp', scale: 0 }],
  ['interval', 'interval', -1, { unit: 'second', scale: 6 }],
  ['interval year to month', 'interval', 458751, { unit: 'month' }],
  ['inet', 'inet', -1, { kind: 'opaque' }],
  ['of an enum', 'mood', -1, { kind: 'enum', values: ['up', 'down'] }],
  ['varchar(3)[]', '_varchar', 7, { kind: 'array', element: { length: 3 } }],
  ['of a domain on a domain', 'short_code', -1, { kind: 'text', length: 3 }],
]) {
  test(`postgresql: reads the type ${String(declared)}`, (t) => {
    t.like(postgresTypeOf(POSTGRES_TYPES, oid, modifier).type, expected);
  });
}

test('postgresql: casts to the type under a domain, without its length', (t) => {
  t.is(postgresTypeOf(POSTGRES_TYPES, 'short_code', -1).castTo, 'character varying');
});

test('postgresql: a domain inherits NOT NULL', (t) => {
  t.true(forbidsNull(POSTGRES_TYPES, 'short_code'));
  t.false(forbidsNull(POSTGRES_TYPES, 'varchar'));
});

for (const [type, printed, value] of [
  [{ kind: 'boolean' }, 't', '1'],
  [{ kind: 'text', fixed: true }, 'a  b  ', 'a  b'],
  [{ kind: 'timestamp' }, '2020-01-02 03:04:05.5+00', '2020-01-02 03:04:05.500000'],
  [{ kind: 'timestamp' }, '0044-03-15 12:00:00+00 BC', '0044-03-15 12:00:00 BC'],
  [{ kind: 'array', element: { kind: 'boolean' } }, '{{t,NULL}}', '[["1",null]]'],
]) {
  test(`postgresql: decodes ${String(printed)}`, (t) => {
    t.is(decoder(type)(printed), value);
  });
}

test('postgresql: bytes travel as hexadecimal', (t) => {
  t.is(encoder({ kind: 'binary' })('AP8='), '\\x00ff');
  t.is(decoder({ kind: 'binary' })('\\x00ff'), 'AP8=');
});

for (const [kind, stored, expected] of [
  ['integer', 5n, { value: '5', fits: true }],
  ['integer', 'five', { value: 'five', fits: false }],
  ['timestamp', 1577836800000n, { value: '2020-01-01 00:00:00', fits: true }],
  ['timestamp', 0n, { value: '1970-01-01 00:00:00', fits: true }],
  ['timestamp', 1577836801n, { value: '1577836801', fits: false }],
  ['dynamic', '7', { value: 't7', fits: true }],
  ['dynamic', 7, { value: 'n7', fits: false }],
]) {
  test(`sqlite: decodes the ${typeof stored} ${String(stored)} in a column of the kind ${String(kind)}`, (t) => {
    const misfits = [];
    const value = sqliteDecoder({ kind, name: kind }, (misfit) => misfits.push(misfit))(stored);
    t.deepEqual({ value, fits: misfits.length === 0 }, expected);
  });
}
