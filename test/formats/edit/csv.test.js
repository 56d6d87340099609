import test from 'ava';
import { UnquotedScalar } from '../../../src/values/types.ts';
import { testsOf } from './edit-text.js';

const { edits, refuses } = testsOf(test, 'tag.csv');
const first = (fields) => ({ set: { 0: fields } });
const price = (numeral) => first({ price: new UnquotedScalar(numeral) });

edits(
  'changes one cell below a title and directives',
  '# requires: a\nTags\nid, name, note\n1, "a\nb", x\n2, y, "z"',
  { set: { 1: { name: 'p, q', note: 'r' } } },
  '# requires: a\nTags\nid, name, note\n1, "a\nb", x\n2, "p, q", "r"',
);
edits(
  'tells NULL from empty text',
  'id,name,note\n1,"a",b\n',
  first({ name: null, note: '' }),
  'id,name,note\n1,,""\n',
);
edits(
  'quotes every cell if the file does',
  '"id","name"\r\n"1","a"\r\n',
  { set: { 0: { name: null } }, add: [{ fields: { id: 2, name: 'a\nb' } }] },
  '"id","name"\r\n"1",""\r\n"2","a\nb"\r\n',
);
edits(
  'removes and adds rows',
  'id,name\n1,"a\nb"\n\n2,c\n',
  { remove: [0], add: [{ after: 0, fields: { id: 3 } }] },
  'id,name\n3,\n\n2,c\n',
);
edits('writes the decimal comma', 'id;price\n1;1,5\n2;2,5\n', price('1.234'), 'id;price\n1;1,234\n2;2,5\n');
edits(
  'adds a decimal place to a number that would be ambiguous',
  'id;price\n1;1.5\n',
  price('1.234'),
  'id;price\n1;1.2340\n',
);
edits(
  'keeps the decimal mark that other cells depend on',
  'id;price\n1;1,5\n2;1,234\n',
  price('2'),
  'id;price\n1;2,0\n2;1,234\n',
);
edits(
  'follows the spelling of a boolean',
  'id,live\n1,YES\n2,0\n3,\n',
  { set: { 0: { live: false }, 1: { live: true }, 2: { live: true } } },
  'id,live\n1,NO\n2,1\n3,YES\n',
);
edits(
  'follows the pattern of a date',
  'id,day\n1,3/4/2020\n2,12/25/2020\n',
  first({ day: '2021-05-06' }),
  'id,day\n1,5/6/2021\n2,12/25/2020\n',
);
edits(
  'writes an ISO date where the pattern would be ambiguous',
  'id,day\n1,25/12/2020\n',
  first({ day: '2021-05-06' }),
  'id,day\n1,2021-05-06\n',
);
edits(
  'follows the spelling of a list',
  'id,tags,owner\n1,1|2,3\n2,"[1, 2]",3\n',
  { set: { 0: { tags: [2, 3], owner: ['a'] }, 1: { tags: [2, 3] } } },
  'id,tags,owner\n1,2|3,"[""a""]"\n2,"[2, 3]",3\n',
);
edits(
  'adds a column for $was, with a cell in every full row',
  'id,name\n1,a\n2,b\n3\n',
  first({ $was: 'z' }),
  'id,name,$was\n1,a,z\n2,b,\n3\n',
);
edits(
  'leaves other rows short of a new field',
  'id,name\n1,a\n',
  { add: [{ fields: { id: 2, note: 'x' } }] },
  'id,name,note\n1,a\n2,,x\n',
);
edits('starts an empty file with a header', '', { add: [{ fields: { id: 1, name: 'a' } }] }, 'id,name\n1,a\n');
testsOf(test, 'tag.tsv').edits('keeps tabs', 'id\tname\n1\ta\n', first({ name: 'b, c' }), 'id\tname\n1\tb, c\n');

refuses(
  'refuses to remove the date that shows the order of the others',
  'id,day\n1,25/12/2020\n2,03/04/2020\n',
  { remove: [0] },
  /^tag.csv:3: .*no longer show how the date or number in "day"/,
);
refuses(
  'refuses empty text where it would be NULL',
  '"id","name"\n"1","a"\n',
  first({ name: '' }),
  /would be read as NULL/,
);
refuses('refuses to turn an omitted field into NULL', 'id,name,note\n1\n', first({ note: 'x' }), /ends before "name"/);
refuses(
  'refuses a row of another model',
  'id\n1\n',
  { add: [{ model: 'post', fields: { id: 2 } }] },
  /cannot take a row of post/,
);
