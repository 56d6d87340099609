import test from 'ava';
import { typeOf as mysqlTypeOf } from '../../src/backends/mysql/types.ts';
import { decoder, encoder, forbidsNull, typeOf as postgresTypeOf } from '../../src/backends/postgresql/types.ts';
import { decoder as sqliteDecoder } from '../../src/backends/sqlite/values.ts';

for (const { name, expected } of [
  { name: 'tinyint(1)', expected: { kind: 'boolean' } },
  { name: 'tinyint(4)', expected: { kind: 'integer', min: -128n, max: 127n } },
  { name: 'bigint unsigned', expected: { kind: 'integer', min: 0n, max: 2n ** 64n - 1n } },
  { name: 'year(4)', expected: { kind: 'integer', min: 1901n, max: 2155n } },
  { name: 'decimal(8,2) unsigned', expected: { kind: 'decimal', precision: 8, scale: 2, min: 0n } },
  { name: 'float', expected: { kind: 'float', single: true, scale: undefined } },
  { name: 'datetime', expected: { kind: 'timestamp', scale: 0 } },
  { name: 'time(3)', expected: { kind: 'time', scale: 3 } },
  { name: 'bit(5)', expected: { kind: 'bit', length: 5, fixed: true } },
  { name: "enum('a,b','it''s','')", expected: { kind: 'enum', values: ['a,b', "it's", ''] } },
  { name: 'char(2)', expected: { kind: 'text', fixed: true } },
  { name: 'mediumblob', expected: { kind: 'binary', fixed: false } },
  { name: 'multipoint', expected: { kind: 'geometry' } },
  { name: 'inet6', expected: { kind: 'opaque' } },
]) {
  test(`mysql: reads the type ${name}`, (t) => {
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

for (const { declared, oid, modifier, expected } of [
  { declared: 'smallint', oid: 'int2', modifier: -1, expected: { kind: 'integer', min: -32768n, max: 32767n } },
  { declared: 'numeric', oid: 'numeric', modifier: -1, expected: { kind: 'decimal', scale: undefined } },
  {
    declared: 'numeric(8,2)',
    oid: 'numeric',
    modifier: 524294,
    expected: { name: 'numeric(8,2)', precision: 8, scale: 2 },
  },
  { declared: 'numeric(5,-2)', oid: 'numeric', modifier: 329730, expected: { precision: 5, scale: -2 } },
  {
    declared: 'varchar(20)',
    oid: 'varchar',
    modifier: 24,
    expected: { kind: 'text', name: 'varchar(20)', length: 20, fixed: false },
  },
  { declared: 'char(2)', oid: 'bpchar', modifier: 6, expected: { name: 'char(2)', length: 2, fixed: true } },
  { declared: 'timestamptz(0)', oid: 'timestamptz', modifier: 0, expected: { kind: 'timestamp', scale: 0 } },
  { declared: 'interval', oid: 'interval', modifier: -1, expected: { unit: 'second', scale: 6 } },
  { declared: 'interval year to month', oid: 'interval', modifier: 458751, expected: { unit: 'month' } },
  { declared: 'inet', oid: 'inet', modifier: -1, expected: { kind: 'opaque' } },
  { declared: 'of an enum', oid: 'mood', modifier: -1, expected: { kind: 'enum', values: ['up', 'down'] } },
  { declared: 'varchar(3)[]', oid: '_varchar', modifier: 7, expected: { kind: 'array', element: { length: 3 } } },
  { declared: 'of a domain on a domain', oid: 'short_code', modifier: -1, expected: { kind: 'text', length: 3 } },
]) {
  test(`postgresql: reads the type ${declared}`, (t) => {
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

for (const { type, printed, value } of [
  { type: { kind: 'boolean' }, printed: 't', value: '1' },
  { type: { kind: 'text', fixed: true }, printed: 'a  b  ', value: 'a  b' },
  { type: { kind: 'timestamp' }, printed: '2020-01-02 03:04:05.5+00', value: '2020-01-02 03:04:05.500000' },
  { type: { kind: 'timestamp' }, printed: '0044-03-15 12:00:00+00 BC', value: '0044-03-15 12:00:00 BC' },
  { type: { kind: 'array', element: { kind: 'boolean' } }, printed: '{{t,NULL}}', value: '[["1",null]]' },
]) {
  test(`postgresql: decodes ${printed}`, (t) => {
    t.is(decoder(type)(printed), value);
  });
}

test('postgresql: bytes travel as hexadecimal', (t) => {
  t.is(encoder({ kind: 'binary' })('AP8='), '\\x00ff');
  t.is(decoder({ kind: 'binary' })('\\x00ff'), 'AP8=');
});

for (const { kind, stored, expected } of [
  { kind: 'integer', stored: 5n, expected: { value: '5', fits: true } },
  { kind: 'integer', stored: 'five', expected: { value: 'five', fits: false } },
  { kind: 'timestamp', stored: 1577836800000n, expected: { value: '2020-01-01 00:00:00', fits: true } },
  { kind: 'timestamp', stored: 0n, expected: { value: '1970-01-01 00:00:00', fits: true } },
  { kind: 'timestamp', stored: 1577836801n, expected: { value: '1577836801', fits: false } },
  { kind: 'dynamic', stored: '7', expected: { value: 't7', fits: true } },
  { kind: 'dynamic', stored: 7, expected: { value: 'n7', fits: false } },
]) {
  test(`sqlite: decodes the ${typeof stored} ${stored} in a column of the kind ${kind}`, (t) => {
    const misfits = [];
    const value = sqliteDecoder({ kind, name: kind }, (misfit) => misfits.push(misfit))(stored);
    t.deepEqual({ value, fits: misfits.length === 0 }, expected);
  });
}
