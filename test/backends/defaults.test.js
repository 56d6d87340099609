import test from 'ava';
import { constantDefault, isConstantExpression } from '../../src/backends/constant-default.ts';
import { defaultOf } from '../../src/backends/mysql/defaults.ts';

const TEXT = { kind: 'text', name: 'text' };
const INTEGER = { kind: 'integer', name: 'integer' };
const BINARY = { kind: 'binary', name: 'blob' };
const BITS = { kind: 'bit', name: 'bit(3)', length: 3, fixed: true };

for (const { defaultSql, type, expected } of [
  { defaultSql: "'it''s'", type: TEXT, expected: "it's" },
  { defaultSql: "'a'::character varying", type: TEXT, expected: 'a' },
  { defaultSql: "'null'", type: TEXT, expected: 'null' },
  { defaultSql: 'NULL::text', type: TEXT, expected: null },
  { defaultSql: '(-5)', type: INTEGER, expected: '-5' },
  { defaultSql: '1.5', type: { kind: 'decimal', name: 'numeric(5,2)', precision: 5, scale: 2 }, expected: '1.50' },
  { defaultSql: 'true', type: { kind: 'boolean', name: 'boolean' }, expected: '1' },
  { defaultSql: 'now()', type: TEXT, expected: undefined },
]) {
  test(`the default ${defaultSql} has the constant value ${JSON.stringify(expected)}`, (t) => {
    t.is(constantDefault({ type, defaultSql, hasDefault: true }), expected);
  });
}

test('a column with no default holds null, unless the database computes it', (t) => {
  t.is(constantDefault({ type: TEXT }), null);
  t.is(constantDefault({ type: TEXT, generated: true }), undefined);
});

for (const { sql, expected } of [
  { sql: "ARRAY['a'::text, 'f(x)'::text]", expected: true },
  { sql: '(60 * 60)', expected: true },
  { sql: "nextval('a_id_seq'::regclass)", expected: false },
  { sql: 'CURRENT_DATE', expected: false },
]) {
  test(`${sql} is ${expected ? 'a' : 'no'} constant expression`, (t) => {
    t.is(isConstantExpression(sql), expected);
  });
}

for (const { server, catalogText, extra, type, expected } of [
  { server: 'MariaDB', catalogText: 'NULL', extra: '', type: TEXT, expected: undefined },
  { server: 'MariaDB', catalogText: "'a\\nb''c'", extra: '', type: TEXT, expected: "a\nb'c" },
  { server: 'MariaDB', catalogText: "b'101'", extra: '', type: BITS, expected: '101' },
  { server: 'MariaDB', catalogText: '5', extra: '', type: BITS, expected: '101' },
  { server: 'MariaDB', catalogText: 'uuid()', extra: '', type: TEXT, expected: undefined },
  { server: 'MySQL', catalogText: 'NULL', extra: '', type: TEXT, expected: 'NULL' },
  { server: 'MySQL', catalogText: "it's", extra: '', type: TEXT, expected: "it's" },
  { server: 'MySQL', catalogText: '0x00FF', extra: '', type: BINARY, expected: 'AP8=' },
  { server: 'MySQL', catalogText: "_utf8mb4\\'Ã©\\'", extra: 'DEFAULT_GENERATED', type: TEXT, expected: 'é' },
  {
    server: 'MySQL',
    catalogText: 'json_array()',
    extra: 'DEFAULT_GENERATED',
    type: { kind: 'json', name: 'json' },
    expected: '[]',
  },
]) {
  test(`${server}: the catalog's default ${catalogText} has the value ${JSON.stringify(expected)}`, (t) => {
    const { defaultValue } = defaultOf(catalogText, extra, type, { isMariaDb: server === 'MariaDB' });
    t.is(defaultValue, expected);
  });
}
