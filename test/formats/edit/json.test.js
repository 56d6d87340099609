import test from 'ava';
import { Tag, UnquotedScalar } from '../../../src/values/types.ts';
import { testsOf } from './edit-text.js';

const { edits, refuses } = testsOf(test, 'tag.json');
const lines = testsOf(test, 'tag.jsonl');
const indented = (value) => `${JSON.stringify(value, null, '\t')}\n`;
const record = (pk, fields) => ({ model: 'tag', pk, fields });

edits(
  'changes one value among comments and odd numbers',
  '[ /* c */ {"a": NaN, "b": 1.10, "c": "x",}, // d\n]',
  { set: { 0: { c: 'y"', a: new UnquotedScalar('-Infinity') } } },
  '[ /* c */ {"a": -Infinity, "b": 1.10, "c": "y\\"",}, // d\n]',
);
edits(
  'adds a field before the comment of the last',
  '[{\n  "id": 1 // c\n}]',
  { set: { 0: { $was: ['a'] } } },
  '[{\n  "id": 1, // c\n  "$was": ["a"]\n}]',
);
edits(
  'takes the comma off the new last row',
  '[\n  {"id": 1}, // a\n  // b\n  {"id": 2} // c\n]\n',
  { remove: [1] },
  '[\n  {"id": 1} // a\n  // b\n]\n',
);
edits(
  'keeps a trailing comma',
  '[\n  {"id": 1},\n]\n',
  { add: [{ after: 0, fields: { id: 2 } }] },
  '[\n  {"id": 1},\n  {"id": 2},\n]\n',
);
edits(
  'edits rows on one line without spaces',
  '[{"id":1},{"id":2},{"id":3}]',
  { remove: [0, 2], add: [{ after: 1, fields: { id: 4, tags: [1, 2] } }] },
  '[{"id":2},{"id":4,"tags":[1,2]}]',
);
edits(
  'follows the indentation of JSON.stringify',
  indented([record(1, { tags: [1, 2] })]),
  { set: { 0: { tags: [2, 3, 4] } }, add: [{ after: 0, pk: 2, fields: { tags: [5], meta: { a: 1 } } }] },
  indented([record(1, { tags: [2, 3, 4] }), record(2, { tags: [5], meta: { a: 1 } })]),
);
edits(
  'adds a model to a map',
  '{\n  "$schema": "s",\n  "post": [\n    { "id": 1 }\n  ]\n}\n',
  { add: [{ fields: { id: 2 } }] },
  '{\n  "$schema": "s",\n  "post": [\n    { "id": 1 }\n  ],\n  "tag": [\n    { "id": 2 }\n  ]\n}\n',
);
edits(
  'starts a map in a file with no entries',
  '[]\n',
  { add: [{ fields: { id: 1 } }] },
  '{\n  "tag": [\n    {"id": 1}\n  ]\n}\n',
);
edits('empties a list', '[\n  {"id": 1} // c\n]\n', { remove: [0] }, '[]\n');
edits('keeps the comments in an emptied list', '[\n  // c\n  {"id": 1}\n]\n', { remove: [0] }, '[\n  // c\n]\n');
edits(
  'edits the records that follow a map',
  '{"requires": ["a"]}\n{"model": "tag", "pk": 1}\n',
  { set: { 0: { id: 1 } } },
  '{"requires": ["a"]}\n{"model": "tag", "pk": 1, "fields": {"id": 1}}\n',
);
lines.edits(
  'edits JSON Lines',
  '{"id":1}\n{"id":2}\n{"id":3}',
  { set: { 0: { id: 5 } }, remove: [1], add: [{ after: 2, fields: { id: 4 } }] },
  '{"id":5}\n{"id":3}\n{"id":4}',
);
lines.edits(
  'starts JSON Lines with a record',
  '',
  { add: [{ fields: { id: 1 } }] },
  '{"model": "tag", "fields": {"id": 1}}\n',
);

refuses(
  'refuses a value that JSON cannot hold',
  '[\n{"id": 1}]',
  { set: { 0: { id: new Tag('env', 'A') } } },
  /^tag.json:2: JSON cannot hold the tag/,
);
refuses(
  'refuses a model that has two lists',
  '{"tag": [{"id": 1}], "tag": [{"id": 2}]}',
  { remove: [0] },
  /has two lists/,
);
