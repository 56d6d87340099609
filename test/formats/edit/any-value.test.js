import test from 'ava';
import fc from 'fast-check';
import { stringifyJson } from '../../../src/values/json.ts';
import { edit, read } from './edit-text.js';

const SETTINGS = { seed: 1, numRuns: 60 };
const PIECES = [
  ...Array.from(' \n\t\r"\'\\#:,-[]{}&*!|>%@`?;é😀\0\x85\xa0\u2028\ufeff'),
  'a',
  'b c',
  ': ',
  '007',
  'no',
  '~',
  '<<',
  '---',
];
const text = fc.array(fc.constantFrom(...PIECES), { maxLength: 5 }).map((pieces) => pieces.join(''));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.constantFrom(null, true, 1, 2, -1.5),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(fc.oneof(fc.constantFrom('x', 'y'), text), tie('value'), { maxKeys: 3 }),
  ),
}));

/** Each style has a head, a function that writes a row, what stands between rows, and a foot. */
const yamlStyle = (note) => ['tag.yaml', '# head\n', (id) => `- id: ${id} # c\n  note: ${note}\n  name: z\n`, '', ''];
const STYLES = {
  'plain YAML': yamlStyle('x # d'),
  'single-quoted YAML': yamlStyle("'x'"),
  'literal YAML': yamlStyle('|\n    x'),
  'folded YAML': yamlStyle('>-\n    x y\n    z'),
  'YAML lists': yamlStyle('\n  - 1 # d\n  - - 2\n    - 1\n  - x: 1\n    y: 2'),
  'YAML maps': yamlStyle('\n    x: [1, # d\n      2]\n    y:\n      x:'),
  'flow YAML': ['tag.yaml', 'tag:\n', (id) => `  - { id: ${id}, note: [1, { x: a }, 2], name: z }\n`, '', ''],
  JSON: [
    'tag.json',
    '[\n',
    (id) => ` {"id": ${id}, "note": [\n  1, // c\n  {"x": 1},\n  2\n ], "name": "z"}`,
    ',\n',
    '\n]',
  ],
  'JSON Lines': ['tag.jsonl', '', (id) => `{"id":${id},"note":{"x":[1,2],"y":2},"name":"z"}\n`, '', ''],
  CSV: ['tag.csv', 'id,note,name\n', (id) => `${id},x,z\n`, '', ''],
  'spaced CSV': ['tag.csv', 'id; note; name\r\n', (id) => `${id}; "x"; z\r\n`, '', ''],
};

const notesOf = (records) => records.map(({ fields }) => JSON.parse(stringifyJson(fields.note)));

for (const [style, [name, head, row, between, foot]] of Object.entries(STYLES)) {
  const fileOf = (ids) => head + ids.map(row).join(between) + foot;
  const note = name.endsWith('.csv') ? text : fc.oneof(text, value);

  test(`writes any value into ${style}, and leaves the other rows' lines alone`, async (t) => {
    const property = fc.asyncProperty(note, note, note, async (updated, added, again) => {
      const changes = {
        set: { 1: { note: updated } },
        remove: [2],
        add: [{ after: 1, fields: { id: 9, note: added, name: 'z' } }],
      };
      const once = await edit(name, fileOf([1, 2, 3, 4]), changes);
      const twice = await edit(name, once, { set: { 2: { note: again } } });
      t.deepEqual(notesOf(await read(name, once)).slice(1, 3), JSON.parse(JSON.stringify([updated, added])));
      t.true(twice.startsWith(head + row(1)));
      t.true(twice.endsWith(row(4) + foot));
    });
    await fc.assert(property, SETTINGS);
  });
}

for (const style of ['plain YAML', 'JSON', 'CSV']) {
  test(`makes thousands of edits to 10,000 rows of ${style}`, async (t) => {
    const [name, head, row, between, foot] = STYLES[style];
    const ids = Array.from({ length: 10_000 }, (_, id) => id);
    const every = (remainder) => ids.filter((id) => id % 4 === remainder);
    const edited = await edit(name, head + ids.map(row).join(between) + foot, {
      set: Object.fromEntries(every(0).map((id) => [id, { name: 'y', $was: 'z' }])),
      remove: every(1),
      add: every(2).map((after) => ({ after, fields: { id: -after } })),
    });
    const records = await read(name, edited);
    t.is(records.length, ids.length);
  });
}
