import test from 'ava';
import { backendNamed } from '../../src/backends/index.ts';
import { EffectLog } from '../../src/tables/effect-log.ts';
import { identifyTables } from '../../src/tables/identify.ts';

const backend = await backendNamed('postgresql');

/** Reads `backup.tag#7(id#1, name#2)`: a table with its schema, its id and its columns, all but the name optional. */
function table(text) {
  const [, name, id, columns] = /^([\w.]+)(?:#(\d+))?(?:\((.*)\))?$/.exec(text);
  const [localName, schema = 'public'] = name.split('.').reverse();
  const column = (spelling) => ({ name: spelling.split('#')[0], id: spelling.split('#')[1] });
  return { name, localName, schema, id, columns: columns?.split(', ').map(column) };
}

const HOOK = { hook: true, rows: false };
const ROWS = { hook: false, rows: true };
const BOTH = { hook: true, rows: true };

const mapOf = (object = {}) => new Map(Object.entries(object));

/** The findings as lines. Unless a case says otherwise, `tag` has had a hook and rows. */
function identify({ before, after, sql = '', recorded = { tag: BOTH }, likeness = {}, ...rest }) {
  const log = new EffectLog(backend);
  log.add(sql);
  const findings = identifyTables({
    before: before.map(table),
    after: after.map(table),
    effects: log.effects,
    ignoresCase: rest.ignoresCase,
    recorded: mapOf(recorded),
    wanted: mapOf(rest.wanted),
    missing: mapOf(rest.missing),
    renamedFrom: mapOf(rest.renamedFrom),
    empty: new Set(rest.empty),
    rolledBack: new Set(rest.rolledBack),
    likeness: new Map(Object.entries(likeness).map(([name, candidates]) => [name, mapOf(candidates)])),
  });
  return [
    ...findings.renamed.map(({ from, to, isArchive }) => `${isArchive ? 'archived' : 'renamed'} ${from} as ${to}`),
    ...findings.dropped.map((name) => `dropped ${name}`),
    ...findings.created.map((name) => `created ${name}`),
    ...[...findings.missing].map(([name, candidates]) => `${name} may be ${candidates.join(' or ')}`),
    ...findings.doubts.map((doubt) => `ask about ${doubt.table}`),
    ...[...findings.columns].flatMap(([name, columns]) =>
      [...columns].map(([from, to]) => `${name}.${from} ${to ? `is now ${to}` : 'is gone'}`),
    ),
  ];
}

const CREATE = (name) => `create table ${name} (id int)`;
const RENAME = (from, to) => `alter table ${from} rename to ${to}`;
const SWAP = [RENAME('tag', 'spare'), RENAME('word', 'tag'), RENAME('spare', 'word')].join(';');

const CASES = {
  // The database's own identity.
  'an id shows a rename that no statement does': [{ before: ['tag#1'], after: ['word#1'] }, ['renamed tag as word']],
  'an id overrules a drop that did not run': [
    { before: ['tag#1'], after: ['tag#1'], sql: `drop table tag; ${CREATE('tag')}` },
    [],
  ],
  'an id that is gone is a drop, whatever else is new': [
    { before: ['tag#1'], after: ['word#2'], wanted: { word: BOTH } },
    ['dropped tag', 'created word'],
  ],
  'an id follows a table into another schema': [
    { before: ['tag#1'], after: ['backup.tag#1'] },
    ['renamed tag as backup.tag'],
  ],
  'a new id under the old name is a new table if it is empty': [
    { before: ['tag#1'], after: ['tag#2'], empty: ['tag'] },
    ['dropped tag', 'created tag'],
  ],
  'a new id under the old name is a copy if it has rows': [{ before: ['tag#1'], after: ['tag#2'] }, []],

  // Statements.
  'a statement shows a rename': [
    { before: ['tag'], after: ['word'], sql: `${RENAME('tag', 'spare')}; ${RENAME('spare', 'word')}` },
    ['renamed tag as word'],
  ],
  'a table that is dropped and created is new, even with rows': [
    { before: ['tag'], after: ['tag'], sql: `drop table tag; ${CREATE('tag')}` },
    ['dropped tag', 'created tag'],
  ],
  'a drop in another schema is not of this table': [
    { before: ['tag'], after: ['tag'], sql: `drop table backup.tag; ${CREATE('backup.tag')}` },
    [],
  ],
  'a drop that names the default schema is of this table': [
    { before: ['tag'], after: ['tag'], sql: `drop table public.tag; ${CREATE('tag')}` },
    ['dropped tag', 'created tag'],
  ],
  'a drop of a temporary table is not of the real one': [
    {
      before: ['tag'],
      after: ['tag'],
      sql: `create temp table tag (id int); drop table tag; ${CREATE('if not exists tag')}`,
    },
    [],
  ],
  'a drop that was rolled back is no drop': [
    { before: ['tag'], after: ['tag'], sql: `savepoint a; drop table tag; ${CREATE('tag')}; rollback to a` },
    [],
  ],
  'another case is another table where case counts': [
    { before: ['tag'], after: ['tag'], sql: `drop table if exists "TAG"; ${CREATE('if not exists tag')}` },
    [],
  ],
  'another case is the same table where case does not count': [
    { before: ['tag'], after: ['tag'], sql: `drop table "TAG"; ${CREATE('tag')}`, ignoresCase: true },
    ['dropped tag', 'created tag'],
  ],
  'a copy that is renamed into place is the same table': [
    {
      before: ['tag#1'],
      after: ['tag#2'],
      sql: `${CREATE('t')}; drop table tag; ${RENAME('t', 'tag')}`,
      empty: ['tag'],
    },
    [],
  ],
  'a table that is put aside, copied back and dropped is the same table': [
    {
      before: ['tag'],
      after: ['tag'],
      sql: `${RENAME('tag', 'old')}; ${CREATE('tag')}; drop table old`,
      empty: ['tag'],
    },
    [],
  ],
  'a table that is put aside for an empty one is an archive': [
    { before: ['tag'], after: ['old', 'tag'], sql: `${RENAME('tag', 'old')}; ${CREATE('tag')}`, empty: ['tag'] },
    ['archived tag as old', 'created tag'],
  ],
  'two tables with records that swap names take their records along': [
    { before: ['tag', 'word'], after: ['tag', 'word'], sql: SWAP, recorded: { tag: BOTH, word: ROWS } },
    ['renamed tag as word', 'renamed word as tag'],
  ],
  'a swap with a copy that has no records leaves them under the name': [
    { before: ['tag', 'word'], after: ['tag', 'word'], sql: SWAP, wanted: { tag: BOTH } },
    ['dropped word', 'created word'],
  ],
  'a swap that the project has followed takes the records along': [
    { before: ['tag', 'word'], after: ['tag', 'word'], sql: SWAP, wanted: { word: BOTH } },
    ['renamed tag as word', 'renamed word as tag'],
  ],
  'a table takes its records to a name that has files, though its old name has files too': [
    { before: ['tag#1'], after: ['word#1', 'tag#2'], wanted: { word: BOTH, tag: HOOK } },
    ['archived tag as word', 'created tag'],
  ],
  'a rebuild that spells the name in another case is the same table': [
    {
      before: ['tag'],
      after: ['Tag'],
      sql: `${CREATE('t')}; drop table tag; ${RENAME('t', '"Tag"')}`,
      ignoresCase: true,
    },
    ['renamed tag as Tag'],
  ],
  'a drop after USE is in that other database': [
    { before: ['tag'], after: ['tag'], sql: `use backup; drop table tag; ${CREATE('tag')}; use public` },
    [],
  ],
  'a table that a statement created is no candidate for one that vanished': [
    { before: ['tag'], after: ['word'], sql: CREATE('word'), wanted: { word: BOTH } },
    ['dropped tag', 'created word'],
  ],

  // Another tool's changes.
  'recorded rows show a rename': [
    {
      before: ['tag'],
      after: ['other', 'word'],
      likeness: { tag: { word: 'same' } },
      wanted: { other: BOTH, word: ROWS },
    },
    ['renamed tag as word', 'created other'],
  ],
  'recorded rows in two tables settle nothing': [
    { before: ['tag'], after: ['a', 'b'], likeness: { tag: { a: 'same', b: 'same' } }, wanted: { a: ROWS, b: ROWS } },
    ['created a', 'created b', 'tag may be a or b', 'ask about a', 'ask about b'],
  ],
  'recorded rows in a table that the project has no files for may be a backup': [
    { before: ['tag'], after: ['backup'], likeness: { tag: { backup: 'same' } } },
    ['created backup', 'tag may be backup'],
  ],
  'with no evidence it asks': [
    { before: ['tag'], after: ['word'], wanted: { word: HOOK } },
    ['created word', 'tag may be word', 'ask about word'],
  ],
  'it keeps the records, and does not ask, while a wrong guess could do no harm': [
    { before: ['tag'], after: ['word'], recorded: { tag: HOOK }, wanted: { word: ROWS } },
    ['created word', 'tag may be word'],
  ],
  'it asks once a table that it kept in mind gets a hook': [
    {
      before: ['other', 'word'],
      after: ['other', 'word'],
      missing: { tag: ['word'] },
      wanted: { word: HOOK, other: HOOK },
    },
    ['tag may be word', 'ask about word'],
  ],
  'it forgets a missing table once its candidates have gone': [
    { before: ['later'], after: ['later'], missing: { tag: ['word'] }, wanted: { later: BOTH } },
    ['dropped tag'],
  ],
  'a missing table that is renamed back has its records': [
    { before: ['word'], after: ['tag'], missing: { tag: ['word'] }, sql: RENAME('word', 'tag') },
    ['dropped word'],
  ],
  'a table that is plainly different is new': [
    { before: ['tag'], after: ['word'], likeness: { tag: { word: 'different' } }, wanted: { word: BOTH } },
    ['dropped tag', 'created word'],
  ],
  'a table that knex rolled back is new if it is empty': [
    { before: ['tag'], after: ['tag'], rolledBack: ['tag'], empty: ['tag'] },
    ['dropped tag', 'created tag'],
  ],
  'a table that knex rolled back is the same if it has rows': [
    { before: ['tag'], after: ['tag'], rolledBack: ['tag'] },
    [],
  ],
  'a known table that looks like the missing one is asked about, and never assumed': [
    { before: ['tag', 'word'], after: ['word'], likeness: { tag: { word: 'same' } }, wanted: { word: BOTH } },
    ['tag may be word', 'ask about word'],
  ],
  'a known table with records of its own is not the missing one, whatever it looks like': [
    {
      before: ['tag', 'word'],
      after: ['word'],
      recorded: { tag: BOTH, word: HOOK },
      likeness: { tag: { word: 'same' } },
      wanted: { word: BOTH },
    },
    ['dropped tag'],
  ],

  // The setting.
  'renamedFrom names the earlier table': [
    { before: ['tag'], after: ['word'], renamedFrom: { word: 'tag' }, wanted: { word: BOTH } },
    ['renamed tag as word'],
  ],
  'renamedFrom null says that the table is new, whatever its rows are': [
    {
      before: ['tag'],
      after: ['word'],
      renamedFrom: { word: null },
      likeness: { tag: { word: 'same' } },
      wanted: { word: BOTH },
    },
    ['dropped tag', 'created word'],
  ],
  'renamedFrom follows a table that was copied and dropped': [
    { before: ['tag#1', 'word#2'], after: ['word#2'], sql: 'drop table tag', renamedFrom: { word: 'tag' } },
    ['renamed tag as word', 'dropped word'],
  ],
  "renamedFrom never displaces a table's own records": [
    { before: ['tag', 'word'], after: ['word'], recorded: { tag: BOTH, word: HOOK }, renamedFrom: { word: 'tag' } },
    ['dropped tag'],
  ],

  // Columns.
  'column numbers show renames and drops': [
    { before: ['tag#1(a#1, b#2, c#3)'], after: ['tag#1(b#1, a#2)'] },
    ['tag.a is now b', 'tag.b is now a', 'tag.c is gone'],
  ],
  'statements show a column rename through a table rename': [
    { before: ['tag(a)'], after: ['word(b)'], sql: `${RENAME('tag', 'word')}; alter table word rename a to b` },
    ['renamed tag as word', 'word.a is now b'],
  ],
  "a column that takes a dropped one's name displaces it": [
    { before: ['tag(a, b)'], after: ['tag(b)'], sql: 'alter table tag drop b; alter table tag rename a to b' },
    ['tag.a is now b', 'tag.b is gone'],
  ],
  'a column that is filled under another name and renamed into place is the same': [
    {
      before: ['tag#1(a#1)'],
      after: ['tag#1(a#2)'],
      sql: 'alter table tag add t int, drop a; alter table tag rename t to a',
    },
    [],
  ],
  'a column that is dropped, added and filled again is the same': [
    {
      before: ['tag(a)'],
      after: ['tag(a)'],
      sql: 'alter table tag drop a; alter table tag add a int; update tag set a = 1',
    },
    [],
  ],
  'a column that is dropped and added is new': [
    { before: ['tag(a)'], after: ['tag(a)'], sql: 'alter table tag drop a; alter table tag add a int' },
    ['tag.a is gone'],
  ],
};

for (const [title, [evidence, expected]] of Object.entries(CASES)) {
  test(title, (t) => {
    t.deepEqual(identify(evidence), expected);
  });
}
