import test from 'ava';
import { JsonSyntaxError, parseJson, parseRelaxedJson, stringifyJson } from '../../src/values/json.ts';

for (const json of ['[1.0,1E2,-0,9007199254740993,0.1]', '{"__proto__":{"a":[]}}', '["\\\\","\\"",true,false,null]']) {
  test(`writes ${json} back as it was read`, (t) => {
    t.is(stringifyJson(parseJson(json)), json);
  });
}

test('indents as JSON.stringify does', (t) => {
  const value = { list: [1, { a: null }], none: [], empty: {} };
  t.is(stringifyJson(value, '  '), JSON.stringify(value, null, 2));
});

const RELAXED = { '[1,]': [1], '/* a */ {"b": 1, // c\n}': { b: 1 }, '[NaN, -Infinity]': [NaN, -Infinity] };

for (const [json, value] of Object.entries(RELAXED)) {
  test(`takes ${JSON.stringify(json)} only when relaxed`, (t) => {
    t.deepEqual(parseRelaxedJson(json), value);
    t.throws(() => parseJson(json), { instanceOf: JsonSyntaxError });
  });
}

/** Each text's message, and the offset of its fault. */
const FAULTS = {
  '[1 2]': ['expected "," or "]", but found 2]', 3],
  '{a: 1}': ['expected a name in double quotes, but found a:', 1],
  '[01]': ['expected a value, but found 01]', 1],
  '1 1': ['expected the end, but found 1', 2],
  '["a': ['a string is never closed', 1],
};

for (const [json, [message, offset]] of Object.entries(FAULTS)) {
  test(`says what is wrong with ${json}, and where`, (t) => {
    const error = t.throws(() => parseJson(json), { message });
    t.is(error.offset, offset);
  });
}

test('keeps an unquoted password out of its error', (t) => {
  const error = t.throws(() => parseJson('{"password": hunter22}'));
  t.notRegex(error.message, /hunter22/);
});
