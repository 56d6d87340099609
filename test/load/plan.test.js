import test from 'ava';
import { OMITTED } from '../../src/load/entry.ts';
import { listOwnersOf, planList } from '../../src/load/plan/lists.ts';
import { planRows } from '../../src/load/plan/rows.ts';
import { FIXTURE_WINS } from '../../src/load/rules.ts';
import { entryOf, integer, modelOf, post, tagsState, text } from './models.js';

const STORED = ['1', 'First', '5'];

/** Rules that keep the columns at these indexes, and write any other. */
const keeping = (...keptIndexes) => ({
  mergeRow: (_entry, columnIndexes) => ({
    decisions: columnIndexes.map((columnIndex) => ({
      verdict: keptIndexes.includes(columnIndex) ? 'keep' : 'change',
      columnIndexes: [columnIndex],
    })),
    isForeign: false,
  }),
});

const ROWS = {
  'a record with no row is inserted': { cells: STORED, stored: undefined, change: { kind: 'insert' } },
  'a record that equals its row is unchanged': { cells: STORED, stored: STORED, change: { kind: 'unchanged' } },
  'an omitted field is no difference': { cells: ['1', OMITTED, '5'], stored: STORED, change: { kind: 'unchanged' } },
  'an update sets only what differs': {
    cells: ['1', 'First', '6'],
    stored: STORED,
    change: { kind: 'update', columnIndexes: [2] },
  },
  'null is a value to write': {
    cells: ['1', null, '5'],
    stored: STORED,
    change: { kind: 'update', columnIndexes: [1] },
  },
  'an update leaves out what the rules keep': {
    cells: ['1', 'Other', '6'],
    stored: STORED,
    rules: keeping(1),
    change: { kind: 'update', columnIndexes: [2] },
  },
  'a row is kept if the rules keep all that differs': {
    cells: ['1', 'Other', '6'],
    stored: STORED,
    rules: keeping(1, 2),
    change: { kind: 'keep' },
  },
  'an update also sets a column that would update itself': {
    model: modelOf('note', [integer('id'), text('body'), text('stamp', { updatesItself: true })]),
    cells: ['1', 'new', 'noon'],
    stored: ['1', 'old', 'noon'],
    change: { kind: 'update', columnIndexes: [1, 2] },
  },
  'a key that the row spells otherwise is kept': {
    model: modelOf('currency', [text('code')]),
    cells: ['eur'],
    stored: ['EUR'],
    change: { kind: 'keep', respeltIndex: 0 },
  },
};

for (const [title, { model = post, cells, stored, rules = FIXTURE_WINS, change }] of Object.entries(ROWS)) {
  test(title, (t) => {
    const [planned] = planRows(model, [entryOf(cells, stored)], rules);
    t.like(planned, change);
  });
}

test('planning leaves the entries as they were', (t) => {
  const batch = [entryOf(['1', 'Other', OMITTED], STORED), entryOf(['2', 'Second', OMITTED])];
  const before = structuredClone(batch);
  planRows(post, batch, FIXTURE_WINS);
  t.deepEqual(batch, before);
});

const KEEPS_LISTS = { mergeList: () => ({ verdict: 'keep' }) };

const LISTS = {
  'a list in another order changes nothing': {
    state: { current: ['1', '2'], wanted: ['2', '1'] },
    expected: { link: [], unlink: [], outcome: 'unchanged' },
  },
  'a list adds and drops only the links that differ': {
    state: { current: ['1', '2'], wanted: ['2', '3'] },
    expected: { link: [[OMITTED, '1', '3']], unlink: ['1'], outcome: 'changed' },
  },
  'a list that the rules keep makes its row a kept one': {
    state: { current: ['1'], wanted: ['2'] },
    rules: KEEPS_LISTS,
    expected: { link: [], unlink: [], outcome: 'kept' },
  },
  'a changed row stays changed though its list is kept': {
    state: { current: ['1'], wanted: ['2'], outcome: 'changed' },
    rules: KEEPS_LISTS,
    expected: { link: [], unlink: [], outcome: 'changed' },
  },
  'a new row gets its list whatever the rules': {
    state: { current: [], wanted: ['2'], outcome: 'added' },
    rules: KEEPS_LISTS,
    expected: { link: [[OMITTED, '1', '2']], unlink: [], outcome: 'added' },
  },
  'an obstacle stops the whole list': {
    state: { current: ['1'], wanted: ['2'], obstacle: 'a link is needed' },
    expected: { link: [], unlink: [], outcome: 'kept' },
  },
};

for (const [title, { state, rules = FIXTURE_WINS, expected }] of Object.entries(LISTS)) {
  test(title, (t) => {
    const { link, unlink, outcome } = planList(tagsState(state), rules);
    t.deepEqual({ link: link.map(({ cells }) => cells), unlink, outcome }, expected);
  });
}

test("the lists of somebody else's row are not planned", (t) => {
  const entry = { ...entryOf(STORED, STORED), lists: { tags: ['1'] } };
  const kept = { kind: 'keep', model: post, entry, decisions: [] };
  t.deepEqual(listOwnersOf([{ ...kept, isForeign: false }]), [{ entry, outcome: 'kept' }]);
  t.deepEqual(listOwnersOf([{ ...kept, isForeign: true }]), []);
});
