// These spellings are stored in the ledger, so a change to an expected value here is a change of format.
import test from 'ava';
import { ValueError } from '../../src/errors/seed-error.ts';
import { INT64 } from '../../src/values/numbers.ts';
import { valueReader } from '../../src/values/read.ts';
import { TimeZone, UTC } from '../../src/values/temporal.ts';
import { UnquotedScalar } from '../../src/values/types.ts';

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const UUID_DIGITS = UUID.replaceAll('-', '');

/** Each column has pairs of a fixture's value and its spelling, and pairs of a value and the reason for refusing it. */
const COLUMNS = {
  'varchar(3)': {
    type: { kind: 'text', length: 3, forbidden: /\0/ },
    reads: [
      ['😀😀😀', '😀😀😀'],
      [new UnquotedScalar('007', '7'), '007'],
      [1.5, '1.5'],
    ],
    refuses: [
      ['abcd', /4 characters, too long/],
      ['\0', /cannot store/],
      ['\ud800', /surrogate/],
      [[], /is a list/],
    ],
  },
  'char(32)': {
    type: { kind: 'text', length: 32, fixed: true },
    reads: [
      [' a  ', ' a'],
      [UUID.toUpperCase(), UUID_DIGITS],
    ],
  },
  tinyint: {
    type: { kind: 'integer', min: -128n, max: 127n },
    reads: [
      [-128, '-128'],
      [' +007 ', '7'],
      ['1.2e2', '120'],
      ['-0', '0'],
      [true, '1'],
      [new UnquotedScalar('0x1F', '31'), '31'],
    ],
    refuses: [
      [128, /out of range/],
      ['1.5', /not a whole number/],
      ['true', /not a whole number/],
    ],
  },
  bigint: {
    type: { kind: 'integer', ...INT64 },
    reads: [
      ['9223372036854775807', '9223372036854775807'],
      ['1 00:00:01', '86401000000'],
    ],
    refuses: [
      ['9223372036854775808', /out of range/],
      ['1e999999', /too large an exponent/],
    ],
  },
  'decimal(5,2)': {
    type: { kind: 'decimal', precision: 5, scale: 2 },
    reads: [
      [1.5, '1.50'],
      ['-.5', '-0.50'],
      ['999.990', '999.99'],
      ['1e-2', '0.01'],
      ['-0.00', '0.00'],
    ],
    refuses: [
      ['1.005', /more decimal places/],
      ['1000', /out of range/],
      ['1,5', /not a number/],
    ],
  },
  'decimal(5,-2)': {
    type: { kind: 'decimal', precision: 5, scale: -2 },
    reads: [[1200, '1200']],
    refuses: [[1250, /would be rounded/]],
  },
  'numeric with no scale': {
    type: { kind: 'decimal', specials: /^NaN$/ },
    reads: [
      ['1.50', '1.50'],
      ['NaN', 'NaN'],
    ],
  },
  'decimal stored as a double': {
    type: { kind: 'decimal', numericAffinity: true, lenient: true },
    reads: [
      ['1.50', '1.5'],
      ['9007199254740993', '9007199254740993'],
    ],
    refuses: [['0.12345678901234567891', /would be rounded/]],
  },
  double: {
    type: { kind: 'float', specials: /^-?Infinity$/ },
    reads: [
      ['1.50', '1.5'],
      ['0.0000001', '1e-7'],
      ['0.10000000000000001', '0.1'],
      ['-.inf', '-Infinity'],
      ['-0', '0'],
    ],
    refuses: [
      ['NaN', /cannot be stored/],
      ['1e999', /out of range/],
      ['1e-999', /too small/],
      ['9007199254740993', /rounded/],
    ],
  },
  boolean: {
    type: { kind: 'boolean' },
    reads: [
      [true, '1'],
      ['Yes', '1'],
      [' off ', '0'],
      [0, '0'],
    ],
    refuses: [[2, /not true or false/]],
  },
  date: {
    type: { kind: 'date' },
    reads: [
      ['2020-2-29', '2020-02-29'],
      ['2000-02-29T00:00:00Z', '2000-02-29'],
    ],
    refuses: [
      ['1900-02-29', /calendar/],
      ['2020-13-01', /calendar/],
      ['2020-01-01 00:01', /time of day/],
    ],
  },
  'time(3)': {
    type: { kind: 'time', scale: 3 },
    reads: [
      ['9:05', '09:05:00'],
      ['09:05:01,25', '09:05:01.250000'],
    ],
    refuses: [
      ['24:00', /not a time of day/],
      ['9:60', /not a time\./],
      ['09:05:01.0001', /cut short/],
    ],
  },
  timestamp: {
    type: { kind: 'timestamp', specials: /^infinity$/ },
    reads: [
      ['2020-01-01', '2020-01-01 00:00:00'],
      ['2020-01-01T00:30:00.5+01:00', '2019-12-31 23:30:00.500000'],
      [new Date(1000), '1970-01-01 00:00:01'],
      ['infinity', 'infinity'],
    ],
    refuses: [
      ['2020-01-01 24:00', /impossible time/],
      ['2020-01-01 00:00+24', /offset/],
      ['0001-01-01 00:00+01', /years/],
    ],
  },
  'timestamp in Amsterdam': {
    type: { kind: 'timestamp' },
    options: { timeZone: new TimeZone('Europe/Amsterdam') },
    reads: [
      ['2021-03-28 01:59', '2021-03-28 00:59:00'],
      ['2021-03-28 03:00', '2021-03-28 01:00:00'],
      ['2021-03-28 02:30Z', '2021-03-28 02:30:00'],
    ],
    refuses: [
      ['2021-03-28 02:30', /does not exist/],
      ['2021-10-31 02:30', /happens twice/],
    ],
  },
  interval: {
    type: { kind: 'interval' },
    reads: [
      ['P3DT4H5M6.5S', '3 04:05:06.500000'],
      ['-1 day, 2:00:00', '-1 02:00:00'],
      ['-90', '-00:01:30'],
      ['1 year 2 weeks', 'P12M14DT0H0S'],
    ],
    refuses: [
      ['04:05', /hours or minutes/],
      ['soon', /not an interval/],
    ],
  },
  'interval hour': {
    type: { kind: 'interval', unit: 'hour' },
    reads: [['120 minutes', '02:00:00']],
    refuses: [['90 minutes', /keeps whole hours/]],
  },
  uuid: {
    type: { kind: 'uuid' },
    reads: [
      [`{${UUID_DIGITS.toUpperCase()}}`, UUID],
      [`urn:uuid:${UUID}`, UUID],
    ],
    refuses: [[UUID.slice(1), /not a UUID/]],
  },
  'varbinary(2)': {
    type: { kind: 'binary', length: 2 },
    reads: [
      ['AP\n8=', 'AP8='],
      ['\\x00ff', 'AP8='],
      [Uint8Array.of(0, 255), 'AP8='],
    ],
    refuses: [
      ['YWJj', /has 3 bytes/],
      ['abc', /not base64/],
    ],
  },
  'bit(4)': {
    type: { kind: 'bit', length: 4, fixed: true },
    reads: [
      ['11', '0011'],
      [new UnquotedScalar('0101', '101'), '0101'],
    ],
    refuses: [
      ['2', /not a string of bits/],
      ['10000', /too many bits/],
    ],
  },
  json: {
    type: { kind: 'json', binaryNumbers: true },
    reads: [
      [{ a: [new UnquotedScalar('1.0')] }, '{"a":[1.0]}'],
      ['{}', '"{}"'],
      [2n ** 64n - 1n, '18446744073709551615'],
    ],
    refuses: [
      [2n ** 64n + 1n, /would round/],
      [NaN, /which JSON cannot/],
    ],
  },
  'json from a format that has only text': {
    type: { kind: 'json' },
    options: { valuesAreStrings: true },
    reads: [[' {"a": 1} ', '{"a": 1}']],
    refuses: [['{a}', /not valid JSON/]],
  },
  'text[][]': {
    type: { kind: 'array', element: { kind: 'text', name: 'text' }, dimensions: 2 },
    reads: [
      [[1, null], '["1",null]'],
      ['{{a ,"b\\"",NULL}}', '[["a","b\\"",null]]'],
      ['["[1]"]', '[["1"]]'],
      ['[0:0]={a}', '[0:0]={a}'],
    ],
    refuses: [
      ['{a', /not an array/],
      [1, /not a list/],
    ],
  },
  'json[]': {
    type: { kind: 'array', element: { kind: 'json', name: 'json' } },
    reads: [[[[1], null], '["[1]",null]']],
  },
  enum: {
    type: { kind: 'enum', values: ['draft', 'ok?'], hidesEmoji: true },
    reads: [
      ['draft', 'draft'],
      ['ok😀', 'ok😀'],
    ],
    refuses: [['drafts', /Did you mean "draft"/]],
  },
  set: {
    type: { kind: 'set', values: ['b', 'a'] },
    reads: [
      ['a,b,a', 'b,a'],
      [['a', 'b'], 'b,a'],
      ['', ''],
    ],
    refuses: [['a,c', /not one of "b", "a"/]],
  },
  'vector(2)': {
    type: { kind: 'vector', length: 2, fixed: true },
    reads: [
      [[1.5, 2], '[1.5,2]'],
      ['[0.10, -0]', '[0.1,-0]'],
    ],
    refuses: [
      [[1], /has 1 numbers/],
      ['1,2', /not a list of numbers/],
    ],
  },
  'no type': {
    type: { kind: 'dynamic' },
    reads: [
      [1.5, 'n1.5'],
      ['1.5', 't1.5'],
    ],
  },
  'no type but numeric affinity': {
    type: { kind: 'dynamic', numericAffinity: true },
    reads: [
      ['1.5', 'n1.5'],
      ['a', 'ta'],
    ],
    refuses: [['007', /stored as a number/]],
  },
  tstzrange: {
    type: { kind: 'opaque' },
    reads: [
      ['[2020-01-01T01:00+01,infinity)', '["2020-01-01 00:00:00","infinity")'],
      ['{"empty": true}', 'empty'],
    ],
    refuses: [[{ bounds: '[' }, /needs bounds/]],
  },
  hstore: {
    type: { kind: 'opaque' },
    reads: [
      [{ a: 'b"', c: null }, '"a"=>"b\\"", "c"=>NULL'],
      ['a=>b', 'a=>b'],
    ],
  },
  money: {
    type: { kind: 'opaque', scale: 2 },
    reads: [
      ['$1.250', '$1.250'],
      ['1.234,56', '1.234,56'],
    ],
    refuses: [['$1.255', /would be rounded/]],
  },
};

for (const [name, { type, options, reads, refuses }] of Object.entries(COLUMNS)) {
  const readerFor = (t) =>
    valueReader({ name, ...type }, { timeZone: UTC, valuesAreStrings: false, warn: t.fail, ...options });

  test(`${name}: gives each value its one spelling`, (t) => {
    const read = readerFor(t);
    for (const [raw, spelling] of reads) t.is(read(raw), spelling);
  });

  if (refuses) {
    test(`${name}: refuses what the column would change or cannot hold`, (t) => {
      const read = readerFor(t);
      for (const [raw, message] of refuses) t.throws(() => read(raw), { instanceOf: ValueError, message });
    });
  }
}

const STORED_WITH_A_WARNING = {
  'text beyond a length that is not enforced': [{ kind: 'text', length: 1, lenient: true }, 'ab', 'ab'],
  'a number that a 32-bit float rounds': [{ kind: 'float', single: true }, '16777217', '16777216'],
};

for (const [title, [type, raw, spelling]] of Object.entries(STORED_WITH_A_WARNING)) {
  test(`warns of ${title}`, (t) => {
    const warnings = [];
    const options = { timeZone: UTC, valuesAreStrings: false, warn: (reason) => warnings.push(reason) };
    const read = valueReader({ name: 'type', ...type }, options);
    t.is(read(raw), spelling);
    t.is(warnings.length, 1);
  });
}
