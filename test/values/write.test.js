import test from 'ava';
import { compareValues, sameValue } from '../../src/values/compare.ts';
import { djangoWriter } from '../../src/values/django.ts';
import { intervalAsIso, microsAsDuration, readDuration } from '../../src/values/interval.ts';
import { convertRecordedValue } from '../../src/values/respell.ts';
import { describeValue } from '../../src/values/show.ts';
import { UnquotedScalar } from '../../src/values/types.ts';
import { vectorAsBytes, vectorFromBytes } from '../../src/values/vector.ts';
import { plainValue, textWriter, valueWriter } from '../../src/values/write.ts';

const column = (kind, more) => ({ kind, name: kind, ...more });
const JSON_ARRAY = column('array', { element: column('json') });
const BEYOND_DOUBLE = '9007199254740993';

/** A column, a stored value, and that value in JSON or YAML, in XML or CSV, and for users' code. */
const WRITTEN = [
  [column('integer'), '-7', -7, '-7', -7],
  [column('integer'), BEYOND_DOUBLE, new UnquotedScalar(BEYOND_DOUBLE), BEYOND_DOUBLE, BEYOND_DOUBLE],
  [column('decimal'), '1.50', '1.50', '1.50', '1.50'],
  [column('float'), '1e-7', 1e-7, '1e-7', 1e-7],
  [column('float'), '-0', new UnquotedScalar('-0.0'), '-0.0', -0],
  [column('float'), 'NaN', 'NaN', 'NaN', 'NaN'],
  [column('boolean'), '1', true, 'True', true],
  [column('boolean'), '2', 2, '2', 2],
  [column('json'), '{"a": 1.0}', { a: new UnquotedScalar('1.0') }, '{"a": 1.0}', { a: 1 }],
  [column('dynamic'), 'n5', 5, '5', 5],
  [column('array', { element: column('integer') }), '[["1",null]]', [[1, null]], '[[1,null]]', [[1, null]]],
  [JSON_ARRAY, '["null",null]', '{"null",NULL}', '{"null",NULL}', '{"null",NULL}'],
];

for (const [type, stored, raw, text, plain] of WRITTEN) {
  test(`writes the ${type.kind} ${stored}`, (t) => {
    t.deepEqual(valueWriter(type)(stored), raw);
    t.is(textWriter(type)(stored), text);
    t.deepEqual(plainValue(stored, type), plain);
  });
}

test('writes a timestamp in ISO 8601, and leaves a special one alone', (t) => {
  const write = valueWriter(column('timestamp', { specials: / BC$/ }));
  t.is(write('2020-01-02 03:04:05.500000'), '2020-01-02T03:04:05.500000Z');
  t.is(write('0044-03-15 00:00:00 BC'), '0044-03-15 00:00:00 BC');
});

test('refuses to write text that would be read back as a number', (t) => {
  t.throws(() => textWriter(column('dynamic'))('t5'), { message: /would turn into a number/ });
});

test("gives users' code the text of invalid JSON", (t) => {
  t.is(plainValue('{oops', column('json')), '{oops');
});

/** @type {[typeName: string, literal: string, object: object][]} */
const DJANGO_SPELLINGS = [
  ['int4range', '[1,)', { bounds: '[)', lower: '1', upper: null }],
  ['int4range', 'empty', { empty: true }],
  ['tstzrange', '(,"2020-01-01 00:00:00+00"]', { bounds: '(]', lower: null, upper: '2020-01-01T00:00:00Z' }],
  ['hstore', '"a"=>"b\\"", "c"=>NULL, "d"=>""', { a: 'b"', c: null, d: '' }],
];

for (const [name, literal, object] of DJANGO_SPELLINGS) {
  test(`writes the ${name} ${literal} as Django does`, (t) => {
    const write = djangoWriter({ kind: 'opaque', name });
    t.is(write(literal), JSON.stringify(object));
  });
}

test("converts between microseconds and Django's durations", (t) => {
  const durations = { 0: '00:00:00', 90000000001: '1 01:00:00.000001', '-1000000': '-1 23:59:59' };
  for (const [micros, duration] of Object.entries(durations)) {
    t.is(microsAsDuration(micros), duration);
    t.is(readDuration(duration), micros);
  }
});

test('gives each part of an ISO interval its own sign', (t) => {
  t.is(intervalAsIso('3 -01:01:00.500000'), 'P0M3DT-1H-60.500000S');
});

test('keeps a vector through its bytes', (t) => {
  t.is(vectorFromBytes(vectorAsBytes('[0.1,-0,3e+38]')), '[0.1,-0,3e+38]');
});

test('compares JSON by its meaning, and other values by their text', (t) => {
  t.true(sameValue('{"a": 1.0, "b": 1e1}', '{"b":10,"a":1}', column('json')));
  t.true(sameValue('["{\\"a\\": 1}"]', '["{\\"a\\":1}"]', JSON_ARRAY));
  t.false(sameValue(BEYOND_DOUBLE, '9007199254740992', column('json')));
  t.false(sameValue('["null"]', '[null]', JSON_ARRAY));
  t.false(sameValue('1.0', '1', column('text')));
});

test('orders NULL first, integers by size, and text by code unit', (t) => {
  const sorted = (kind) => ['10', '9', null, '-1'].sort((left, right) => compareValues(left, right, column(kind)));
  t.deepEqual(sorted('integer'), [null, '-1', '9', '10']);
  t.deepEqual(sorted('text'), [null, '-1', '10', '9']);
});

test('orders integers of one length by size, whatever their signs', (t) => {
  const sorted = ['12', '-1', '10', '-2', '11'].sort((left, right) => compareValues(left, right, column('integer')));
  t.deepEqual(sorted, ['-2', '-1', '10', '11', '12']);
});

test("respells a recorded value for its column's present type, if it still fits", (t) => {
  t.is(convertRecordedValue('5', column('decimal', { scale: 2 })), '5.00');
  t.is(convertRecordedValue('five', column('integer')), undefined);
  t.is(convertRecordedValue('n5', column('dynamic')), 'n5');
});

test("describes a faulty value, but not a secret field's", (t) => {
  t.is(describeValue('age', 'old', 'is not a whole number'), 'age: "old" is not a whole number');
  t.notRegex(describeValue('password', 'hunter22', 'is not one of "hunter22"'), /hunter22/);
});
