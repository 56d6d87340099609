import test from 'ava';
import fc from 'fast-check';
import { JsonScanner } from '../../src/formats/json/scanner.ts';
import { ShapeLearner } from '../../src/formats/json/shape-learner.ts';
import { Shape } from '../../src/formats/json/shape.ts';

const RUNS = { seed: 20_26, numRuns: 300 };

/** Enough records for the scanner to have learnt their shape. */
const USUAL_COUNT = 600;
const usualRecord = (pk) => `{"model":"m","pk":${pk},"fields":{"a":"x","b":[1]}}`;
const usualRecords = Array.from({ length: USUAL_COUNT }, (_, pk) => `${usualRecord(pk)},\n`).join('');

/** The objects in the text, or the message of its fault. */
function scan(text, { line = 1, chunkLength = text.length } = {}) {
  const scanner = new JsonScanner('rows.json', { line });
  const objects = [];
  try {
    for (let at = 0; at < text.length; at += chunkLength) {
      objects.push(...scanner.write(text.slice(at, at + chunkLength)));
    }
    return [...objects, ...scanner.end()];
  } catch (error) {
    return error.message;
  }
}

test('reads an object of its shape as JSON.parse does, whatever its keys and spacing', (t) => {
  const key = fc.oneof(
    fc.constantFrom('__proto__', 'constructor', '0', '10', '', '"', '\\', '\n', '\u2028', '\ud800', '(a)|.*', '${a}'),
    fc.string(),
  );
  const text = fc.string({ unit: fc.constantFrom(...Array.from("a1 {}[],:/'é😀")), maxLength: 30 });
  const scalar = fc.oneof(text, fc.integer({ min: -1e15 + 1, max: 1e15 - 1 }), fc.constantFrom(null, true, false));
  const objectOf = (value) => fc.array(fc.tuple(key, value), { maxLength: 4 }).map(Object.fromEntries);
  const object = objectOf(fc.oneof(scalar, fc.array(scalar, { maxLength: 3 }), objectOf(scalar)));
  const property = fc.property(object, fc.constantFrom('', '  ', '\t', '\r\n'), (sample, indent) => {
    const source = JSON.stringify(sample, null, indent);
    const found = Shape.of(sample).read(`[${source},{`, 1);
    t.is(found.source, source);
    t.deepEqual(found.value, JSON.parse(source));
    t.is(JSON.stringify(found.value), JSON.stringify(sample));
  });
  fc.assert(property, RUNS);
});

test('reads nothing that is cut short', (t) => {
  const source = usualRecord(12);
  const shape = Shape.of(JSON.parse(source));
  for (let length = 0; length < source.length; length++) t.is(shape.read(source.slice(0, length), 0), undefined);
});

test('makes no shape of a very large object', (t) => {
  t.is(Shape.of({ list: Array.from({ length: 1000 }, () => 1) }), undefined);
});

test('learns the shape of the latest objects', (t) => {
  const learner = new ShapeLearner();
  for (const sample of [{ a: 1 }, { b: 2 }]) {
    const source = JSON.stringify(sample);
    t.is(learner.read(source, 0), undefined);
    for (let i = 0; i < USUAL_COUNT; i++) {
      if (!learner.read(source, 0)) learner.noteMiss(sample);
    }
    t.deepEqual(learner.read(source, 0).value, sample);
  }
});

test('a record has the same value, line and fault after many of its shape as it has alone', (t) => {
  const numbers = ['0', '-0', '-7', '1.0', '1.50', '1e2', '01', '-', '999999999999999', '9007199254740993'];
  const strings = ['""', '"null"', '"7"', '"a\\nb"', '"\\u00e9"', '"\\x"', '"a\tb"', '"a\nb"', '"a"b"', "'a'"];
  const others = ['null', 'nul', 'true', 'False', '[]', '{}', '\n\n1\n', '\u00a01', '1,', '1,"a":2', '/*\n*/1', ''];
  for (const value of [...numbers, ...strings, ...others]) {
    const rest = `{"model":"m","pk":1,"fields":{"a":${value},"b":[1]}},\n${usualRecord(2)}]`;
    const alone = scan(`[${rest}`, { line: USUAL_COUNT + 1 });
    const afterMany = scan(`[${usualRecords}${rest}`);
    t.deepEqual(typeof afterMany === 'string' ? afterMany : afterMany.slice(USUAL_COUNT), alone, value);
  }
});

test('gives the same records and lines wherever the text is cut', (t) => {
  const records = Array.from({ length: USUAL_COUNT }, (_, pk) => JSON.parse(usualRecord(pk)));
  const linesPerRecord = JSON.stringify(records[0], null, 2).split('\n').length;
  const expected = records.map((value, i) => ({ value, line: 2 + i * linesPerRecord }));
  for (const chunkLength of [7, 100, 4096]) {
    t.deepEqual(scan(JSON.stringify(records, null, 2), { chunkLength }), expected);
  }
});
