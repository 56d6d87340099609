import test from 'ava';
import { constantDefault, isConstantExpression } from '../../src/backends/constant-default.ts';
import { defaultOf } from '../../src/backends/mysql/defaults.ts';

const TEXT = { kind: 'text', name: 'text' };
const INTEGER = { kind: 'integer', name: 'integer' };
const BINARY = { kind: 'binary', name: 'blob' };
const BITS = { kind: 'bit', name: 'bit(3)', length: 3, fixed: true };

for (const [defaultSql, type, expected] of [
  ["'it''s'", TEXT, "it's"],
  ["'a'::character varying", TEXT, 'a'],
  ["'null'", TEXT, 'null'],
  ['NULL::text', TEXT, null],
  ['(-5)', INTEGER, '-5'],
  ['1.5', { kind: 'decimal', name: 'numeric(5,2)', precision: 5, scale: 2 }, '1.50'],
  ['true', { kind: 'boolean', name: 'boolean' }, '1'],
  ['now()', TEXT, undefined],
]) {
  test(`the default ${String(defaultSql)} has the constant value ${JSON.stringify(expected)}`, (t) => {
    t.is(constantDefault({ type, defaultSql, hasDefault: true }), expected);
  });
}

test('a column with no default holds null, unless the database computes it', (t) => {
  t.is(constantDefault({ type: TEXT }), null);
  t.is(constantDefault({ type: TEXT, generated: true }), undefined);
});

for (const [sql, expected] of [
  ["ARRAY['a'::text, 'f(x)'::text]", true],
  ['(60 * 60)', true],
  ["nextval('a_id_seq'::regclass)", false],
  ['CURRENT_DATE', false],
]) {
  test(`${sql} is ${expected ? 'a' : 'no'} constant expression`, (t) => {
    t.is(isConstantExpression(sql), expected);
  });
}

for (const [server, catalogText, extra, type, expected] of [
  ['MariaDB', 'NULL', '', TEXT, undefined],
  ['MariaDB', "'a\\nb''c'", '', TEXT, "a\nb'c"],
  ['MariaDB', "b'101'", '', BITS, '101'],
  ['MariaDB', '5', '', BITS, '101'],
  ['MariaDB', 'uuid()', '', TEXT, undefined],
  ['MySQL', 'NULL', '', TEXT, 'NULL'],
  ['MySQL', "it's", '', TEXT, "it's"],
  ['MySQL', '0x00FF', '', BINARY, 'AP8='],
  ['MySQL', "_utf8mb4\\'Ã©\\'", 'DEFAULT_GENERATED', TEXT, 'é'],
  ['MySQL', 'json_array()', 'DEFAULT_GENERATED', { kind: 'json', name: 'json' }, '[]'],
]) {
  test(`${String(server)}: the catalog's default ${String(catalogText)} has the value ${JSON.stringify(expected)}`, (t) => {
    const { defaultValue } = defaultOf(catalogText, extra, type, { isMariaDb: server === 'MariaDB' });
    t.is(defaultValue, expected);
  });
}
