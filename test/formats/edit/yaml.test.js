import test from 'ava';
import { Tag, UnquotedScalar } from '../../../src/values/types.ts';
import { testsOf } from './edit-text.js';

const { edits, refuses } = testsOf(test, 'tag.yaml');
const first = (fields) => ({ set: { 0: fields } });

edits('leaves a file alone if nothing is changed', '- {id:   1}  # one', {}, '- {id:   1}  # one');
edits(
  'leaves a value that already means the same',
  '- {a: 1.50, b: yes}\n',
  first({ a: 1.5, b: true }),
  '- {a: 1.50, b: yes}\n',
);
edits(
  'keeps the quoting and the comment of a scalar',
  `- a: x # c\n  b: 'x'\n  c: "x"\n`,
  first({ a: 'y z', b: "it's", c: 'y' }),
  `- a: y z # c\n  b: 'it''s'\n  c: "y"\n`,
);
edits(
  'quotes a string that would read as something else',
  '- { a: x, b: x, c: x, d: x }\n',
  first({ a: '007', b: 'no', c: 'p, q', d: '' }),
  '- { a: "007", b: "no", c: "p, q", d: "" }\n',
);
edits(
  'keeps the digits of a number and the words of a boolean',
  '- { a: 1, b: Yes }\n',
  first({ a: new UnquotedScalar('12345678901234567890.10'), b: false }),
  '- { a: 12345678901234567890.10, b: No }\n',
);
edits('fills an empty value', '- a: # c\n  b: { c }\n', first({ a: 'x', b: { c: 1 } }), '- a: x # c\n  b: { c: 1 }\n');
edits(
  'keeps a tag only if the value fits it',
  '- a: !!str 1\n  b: !!str 1\n  c: !env A\n',
  first({ a: 'x', b: 2, c: new Tag('env', 'B') }),
  '- a: !!str x\n  b: 2\n  c: !env B\n',
);
edits('writes bytes', '- a: x\n', first({ a: Buffer.from('hi') }), '- a: !!binary "aGk="\n');
edits(
  'keeps a literal block, its indent and its comment',
  '- a: | # c\n      x\n\n  b: 1\n',
  first({ a: 'p\n\nq' }),
  '- a: |- # c\n      p\n\n      q\n\n  b: 1\n',
);
edits(
  'folds a folded block at its old width',
  '- a: >\n    one two\n    three\n',
  first({ a: 'one two six ten\nend\n' }),
  '- a: >\n    one two\n    six ten\n\n    end\n',
);
edits(
  'gives the indent of a block that starts with a space',
  '- a: |\n    x\n',
  first({ a: ' p\nq\n\n' }),
  '- a: |2+\n     p\n    q\n\n',
);
edits(
  'quotes what a block cannot hold',
  '- a: | # c\n    x\n  b: 1\n',
  first({ a: 'p\r\n' }),
  '- a: "p\\r\\n" # c\n  b: 1\n',
);

edits(
  'patches a map key by key',
  '- a:\n    x: 1 # one\n    y: 2 # two\n    z: 3\n',
  first({ a: { x: 5, z: 3, w: [1] } }),
  '- a:\n    x: 5 # one\n    z: 3\n    w: [1]\n',
);
edits(
  'patches a block list of links item by item',
  '- tags:\n  - [a] # A\n  - [b] # B\n  - [c] # C\n',
  first({ tags: [['z'], ['a'], ['c'], ['d']] }),
  '- tags:\n  - [z]\n  - [a] # A\n  - [c] # C\n  - [d]\n',
);
edits(
  'patches a flow list of links item by item',
  "- tags: [['a'], ['b'], ['c']] # c\n",
  first({ tags: [['b'], ['c'], ['d']] }),
  "- tags: [['b'], ['c'], ['d']] # c\n",
);
edits(
  'writes an emptied list as []',
  '- tags: # c\n    - 1\n  b: [1, 2]\n',
  first({ tags: [], b: [] }),
  '- tags: [] # c\n  b: []\n',
);
edits(
  'replaces a value of another kind whole',
  '- a:\n    x: 1\n  b: null\n',
  first({ a: null, b: { x: [1] } }),
  '- a: null\n  b:\n    x: [1]\n',
);

const shared = '- &base\n  id: 1\n  name: &n x\n- <<: *base\n  id: 2\n- id: 3\n  name: *n\n';
edits('replaces an alias in its own row only', shared, { set: { 2: { name: 'y' } } }, shared.replace('*n', 'y'));
edits(
  'gives a row its own key for a merged value',
  shared,
  { set: { 1: { name: 'y' } } },
  shared.replace('id: 2', 'id: 2\n  name: y'),
);
edits(
  'pins the old value where an edited anchor was used',
  shared,
  first({ name: 'y', $was: ['x'] }),
  '- &base\n  id: 1\n  name: &n y\n  $was: [x]\n- <<: *base\n  id: 2\n  name: x\n  $was: null\n- id: 3\n  name: x\n',
);
edits(
  'keeps aliases that come to the new value',
  shared,
  { set: { 0: { name: 'y' }, 1: { name: 'y' }, 2: { name: 'y' } } },
  shared.replace('&n x', '&n y'),
);
edits(
  'hands the anchors of a removed row to their first aliases',
  `${shared}- { id: 4, name: *n }\n`,
  { remove: [0] },
  '- <<: &base { id: 1, name: x }\n  id: 2\n- id: 3\n  name: &n x\n- { id: 4, name: *n }\n',
);
edits(
  'spells out a merge that would bring a new field',
  '- &a { id: 1, name: x }\n- <<: *a\n  id: 2\n',
  first({ note: 'z' }),
  '- &a { id: 1, name: x, note: z }\n- id: 2\n  name: x\n',
);
edits(
  'extends fields that are an alias',
  '- { model: tag, fields: &f { a: 1, b: 2 } }\n- { model: tag, fields: *f }\n',
  { set: { 1: { b: 3 } } },
  '- { model: tag, fields: &f { a: 1, b: 2 } }\n- { model: tag, fields: { <<: *f, b: 3 } }\n',
);

edits(
  'removes a row with its trailing comment only',
  'tag:\n  # A\n  - id: 1 # a\n    name: x # b\n  # B\n  - id: 2\n',
  { remove: [0] },
  'tag:\n  # A\n  # B\n  - id: 2\n',
);
edits(
  'leaves an empty list for a model with no rows',
  'tag:\n  - id: 1\npost:\n  - id: 1\n',
  { remove: [0] },
  'tag: []\npost:\n  - id: 1\n',
);
edits(
  'keeps the comments of a file whose rows are all removed',
  '# A\n- id: 1\n# B\n- id: 2 # b\n',
  { remove: [0, 1] },
  '# A\n[]\n# B\n',
);
edits(
  'keeps what a removed record required',
  '- model: tag\n  pk: 1\n  requires: [a]\n  fields: {}\n',
  { remove: [0] },
  '- requires: [a]\n',
);
edits(
  'keeps what a removed row required',
  '- { $requires: a, id: 1 }\n- { id: 2 }\n',
  { remove: [0] },
  '- { $requires: a }\n- { id: 2 }\n',
);
edits(
  'keeps rows that blank lines set apart so',
  '- id: 1\n\n- id: 2\n\n- id: 3\n',
  { remove: [1], add: [{ after: 2, fields: { id: 4 } }] },
  '- id: 1\n\n- id: 3\n\n- id: 4\n',
);
edits(
  'sets and clears the markers of JSON nulls',
  '- { a: 1 }\n- { a: null, $json_null: [a] }\n',
  { set: { 0: { a: null }, 1: {} }, jsonNull: { 0: ['a'], 1: [] } },
  '- { a: null, $json_null: [a] }\n- { a: null }\n',
);

edits(
  'adds records in the style of the one before',
  "-   model: tag\n    pk: 1\n    fields:\n        name: 'x'\n        tags:\n        - 1\n# end\n",
  { add: [{ after: 0, pk: 2, fields: { name: 'y', tags: [2, 3] } }] },
  "-   model: tag\n    pk: 1\n    fields:\n        name: 'x'\n        tags:\n        - 1\n-   model: tag\n    pk: 2\n    fields:\n        name: 'y'\n        tags:\n        - 2\n        - 3\n# end\n",
);
edits(
  'adds rows in order in place of a removed one',
  '- {id: 1} # c\n',
  {
    remove: [0],
    add: [
      { after: 0, fields: { id: 2 } },
      { after: 0, fields: { id: 3 } },
    ],
  },
  '- {id: 2}\n- {id: 3}\n',
);
edits('adds a model to a map', 'post:\n- id: 1\n', { add: [{ fields: { id: 2 } }] }, 'post:\n- id: 1\ntag:\n- id: 2\n');
edits(
  'fills the empty list of a model',
  'tag: [] # c\npost:\n',
  { add: [{ fields: { id: 1 } }, { model: 'post', fields: { id: 2 } }] },
  'tag: # c\n  - { id: 1 }\npost:\n  - { id: 2 }\n',
);
edits(
  'appends a record to a list of records',
  '- { model: post, fields: { id: 1 } }\n',
  { add: [{ fields: { id: 2 } }] },
  '- { model: post, fields: { id: 1 } }\n- { model: tag, fields: { id: 2 } }\n',
);
for (const [what, before, kept] of [
  ['a new file', '', ''],
  ['a file of comments', '---\n# c\n', '---\n# c\n'],
  ['an empty list', '[]\n', ''],
]) {
  edits(
    `starts a map in ${what}`,
    before,
    { add: [{ fields: { id: 1, tags: [['a']] } }, { fields: { id: 2 } }] },
    `${kept}tag:\n  - { id: 1, tags: [[a]] }\n  - { id: 2 }\n`,
  );
}
edits(
  'edits documents that are one record each',
  'model: tag\npk: 1\n---\nmodel: tag\npk: 2\n',
  { remove: [0], set: { 1: { name: 'x' } }, add: [{ after: 1, pk: 3, fields: {} }] },
  '---\nmodel: tag\npk: 2\nfields: { name: x }\n---\nmodel: tag\npk: 3\nfields: {}\n',
);
edits(
  'keeps CRLF and the lack of a final newline',
  '- id: 1\r\n  a: |\r\n    x',
  { set: { 0: { a: 'p\nq\n' } }, add: [{ after: 0, fields: { id: 2 } }] },
  '- id: 1\r\n  a: |\r\n    p\r\n    q\r\n- id: 2',
);

refuses(
  "refuses a row in another model's bare list",
  '- id: 1\n',
  { add: [{ model: 'post', fields: { id: 1 } }] },
  /cannot take a row of post/,
);
refuses(
  'refuses an edit that would change another row',
  '- a: |\n    x\n- a: 1\n     # deep\n',
  { remove: [1] },
  /^tag.yaml:1: .*"a" in a row of tag would read back as another value/,
);
