import test from 'ava';
import { detectLayout } from '../../src/formats/csv/layout.ts';

const isField = (name) => name === 'id' || name === 'name';
const knowsNoFields = () => false;

/** Each case has the text above the header, the rest of the text, and what else the layout must say. */
const WITH_OR_WITHOUT_FIELDS = {
  'a header on the first line': ['', 'id,name\n1,a', { delimiter: ',', maySkipRows: false }],
  'another delimiter than the extension suggests': ['', 'id;name\n1;a,b', { delimiter: ';' }],
  'a declared delimiter': ['sep=|\n', 'id|name\n', { delimiter: '|' }],
  'spaces after the delimiters': ['', 'id, name\n', { hasSpaceAfterDelimiter: true }],
  'a title and a blank row': ['Our tags\n,,\n', 'id,name\n1,a', { maySkipRows: false }],
  'a title that holds another delimiter': ['Tags, 2020\n', 'id;name;note\n1;a;b', { delimiter: ';' }],
  'a comment that holds another delimiter, and no rows': ['# Tags, 2020\n', 'id;name', { delimiter: ';' }],
  directives: ['# Model: tag\n"# requires: a, b",,\n', 'id,name', { directives: { model: 'tag', requires: 'a, b' } }],
};

for (const [title, [above, table, expected]] of Object.entries(WITH_OR_WITHOUT_FIELDS)) {
  test(`finds the layout of a file with ${title}`, (t) => {
    const layout = { headerOffset: above.length, ...expected };
    t.like(detectLayout(above + table, ',', isField), layout);
    t.like(detectLayout(above + table, ',', knowsNoFields), layout);
  });
}

test("finds the header below a row of the same width by the model's fields", (t) => {
  const above = 'Exported,today\n';
  t.like(detectLayout(`${above}id,name\n1,a`, ',', isField), { headerOffset: above.length, maySkipRows: true });
});
