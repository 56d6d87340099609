import test from 'ava';
import { OMITTED } from '../../src/load/entry.ts';
import { planList } from '../../src/load/plan/lists.ts';
import { ReportBuilder } from '../../src/load/report-builder.ts';
import { FIXTURE_WINS } from '../../src/load/rules.ts';
import { entryOf, post, tagsState } from './models.js';

const ROW = ['1', 'First', '5'];
const entry = entryOf(['1', 'Other', '6'], ROW);
const NONE = { model: 'post', added: 0, changed: 0, unchanged: 0, kept: 0, pruned: 0 };

const insert = { kind: 'insert', entry: entryOf(['2', 'Second', OMITTED]) };
const unchanged = { kind: 'unchanged', entry };
const update = {
  kind: 'update',
  entry,
  columnIndexes: [1],
  decisions: [
    { verdict: 'change', columnIndexes: [1] },
    { verdict: 'conflict', columnIndexes: [2], reason: 'both changed' },
  ],
};
const relink = (outcome) => planList(tagsState({ current: ['1'], wanted: ['2'], outcome }), FIXTURE_WINS);

function reportOf(changes, { listsEveryRow = true } = {}) {
  const builder = new ReportBuilder({ sourceOf: ({ line }) => `data.json:${line}` }, { listsEveryRow });
  builder.add(changes.map((change) => ({ model: post, ...change })));
  return builder.build();
}

const CASES = {
  'an insert': { changes: [insert], counts: { added: 1 }, actions: ['add'] },
  'an unchanged row': { changes: [unchanged], counts: { unchanged: 1 }, actions: [] },
  'an update with a conflict': { changes: [update], counts: { changed: 1 }, actions: ['change', 'conflict'] },
  'a kept row': {
    changes: [{ kind: 'keep', entry, decisions: [{ verdict: 'keep', columnIndexes: [1, 2] }] }],
    counts: { kept: 1 },
    actions: ['keep'],
  },
  'a record that the rules hold back': {
    changes: [{ kind: 'hold-back', entry, decision: { verdict: 'keep', reason: 'deleted' } }],
    counts: { kept: 1 },
    actions: ['keep'],
  },
  'a record that lacks two rows': {
    changes: [
      { kind: 'unmet-reference', entry, reason: 'no author' },
      { kind: 'unmet-reference', entry, reason: 'no editor' },
      { kind: 'hold-back', entry },
    ],
    counts: { kept: 1 },
    actions: ['conflict', 'conflict'],
  },
  'a faulty record beside a sound one': {
    changes: [{ kind: 'reject', entry }, unchanged],
    counts: { unchanged: 1 },
    actions: [],
  },
  'a row of which only a list changes': {
    changes: [unchanged, relink('unchanged')],
    counts: { changed: 1 },
    actions: ['change'],
  },
  'a new row with a list': { changes: [insert, relink('added')], counts: { added: 1 }, actions: ['add'] },
  'a pruned row': { changes: [{ kind: 'delete', row: ROW, links: [] }], counts: { pruned: 1 }, actions: ['prune'] },
  'a spared row': { changes: [{ kind: 'spare', row: ROW, reason: 'needed' }], counts: { kept: 1 }, actions: ['keep'] },
};

for (const [subject, { changes, counts, actions }] of Object.entries(CASES)) {
  test(`counts and lists ${subject}`, (t) => {
    const { models, rows } = reportOf(changes);
    t.deepEqual(models, [{ ...NONE, ...counts }]);
    const listed = rows.map(({ action }) => action);
    t.deepEqual(listed, actions);
  });
}

test('a reported row has its key, its source, and the old and new value of each field', (t) => {
  t.deepEqual(reportOf([update]).rows[1], {
    model: 'post',
    key: { pk: 1 },
    source: 'data.json:7',
    action: 'conflict',
    fields: [{ field: 'views', old: 5, new: 6 }],
    reason: 'both changed',
  });
});

test('a real run counts added rows without listing them', (t) => {
  t.deepEqual(reportOf([insert], { listsEveryRow: false }), { models: [{ ...NONE, added: 1 }], rows: [] });
});

test('a real run lists 10,000 rows and counts them all', (t) => {
  const { models, rows } = reportOf(Array(6000).fill(update), { listsEveryRow: false });
  t.is(rows.length, 10_000);
  t.is(models[0].changed, 6000);
});
