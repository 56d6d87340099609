import test from 'ava';
import { rowKeyOf } from '../../src/ledger/installed-rows.ts';
import { mergeList, mergeRow } from '../../src/initial-data/merge.ts';
import { verdictFor } from '../../src/initial-data/policy.ts';
import { uniformPolicies } from '../../src/initial-data/settings.ts';
import { entryOf, post, tagsState } from '../load/models.js';

/** Each situation, with what keep-edits makes of it. */
const SITUATIONS = {
  'only the fixture has changed': { installed: 'a', current: 'a', fixture: 'b', keepEdits: 'change' },
  'only the database has changed': { installed: 'a', current: 'b', fixture: 'a', keepEdits: 'keep' },
  'both have changed': { installed: 'a', current: 'b', fixture: 'c', keepEdits: 'conflict' },
  'someone has emptied the field': { installed: 'a', current: null, fixture: 'a', unset: null, keepEdits: 'keep' },
  'null was installed': { installed: null, current: null, fixture: 'a', unset: 'x', keepEdits: 'change' },
  'a new field still has its default': { current: 'x', fixture: 'a', unset: 'x', keepEdits: 'change' },
  'someone has set a new field': { current: 'b', fixture: 'a', unset: 'x', keepEdits: 'conflict' },
  'nothing is known of the row': { current: null, fixture: 'a', keepEdits: 'conflict' },
};

for (const [situation, { keepEdits, ...versions }] of Object.entries(SITUATIONS)) {
  const verdicts = { overwrite: 'change', 'insert-only': 'keep', 'keep-edits': keepEdits };
  for (const [policy, verdict] of Object.entries(verdicts)) {
    test(`${policy} says ${verdict} where ${situation}`, (t) => {
      t.is(verdictFor(policy, versions, Object.is), verdict);
    });
  }
}

const BASE = { values: { id: '1', title: 'First', views: '5' }, lists: { tags: ['1'] }, installed: true, rowKey: 'k' };

/** The fixture has a new title, and someone has changed the views. */
const DIFFERENCE = {
  model: post,
  entry: entryOf(['1', 'Other', '5'], ['1', 'First', '9']),
  columnIndexes: [1, 2],
};

test('keep-edits merges a row field by field', (t) => {
  t.deepEqual(mergeRow(uniformPolicies('keep-edits'), BASE, DIFFERENCE), {
    decisions: [
      { verdict: 'change', columnIndexes: [1], reason: undefined },
      { verdict: 'keep', columnIndexes: [2], reason: 'it was edited here' },
    ],
    isForeign: false,
  });
});

test('overwrite says that it overrides an edit', (t) => {
  const { decisions } = mergeRow(uniformPolicies('overwrite'), BASE, DIFFERENCE);
  t.deepEqual(decisions, [{ verdict: 'change', columnIndexes: [1, 2], reason: 'it had been edited here' }]);
});

test("a differing row with no base is somebody else's, unless it is overwritten", (t) => {
  t.true(mergeRow(uniformPolicies('keep-edits'), undefined, DIFFERENCE).isForeign);
  t.true(mergeRow(uniformPolicies('insert-only'), undefined, DIFFERENCE).isForeign);
  t.false(mergeRow(uniformPolicies('overwrite'), undefined, DIFFERENCE).isForeign);
});

const ADOPTED = { values: {}, installed: false };

const LISTS = {
  'an untouched list': { base: BASE, current: ['1'], wanted: ['2'], verdict: 'change' },
  'an edited list': { base: BASE, current: ['1', '3'], wanted: ['1'], verdict: 'keep' },
  'a list that both sides changed': { base: BASE, current: [], wanted: ['2'], verdict: 'conflict' },
  'a list that is new in the fixture': { base: { ...BASE, lists: {} }, current: [], wanted: ['2'], verdict: 'change' },
  'the empty list of an adopted row': { base: ADOPTED, current: [], wanted: ['2'], verdict: 'conflict' },
};

for (const [subject, { base, verdict, ...state }] of Object.entries(LISTS)) {
  test(`keep-edits says ${verdict} for ${subject}`, (t) => {
    t.is(mergeList(uniformPolicies('keep-edits'), base, tagsState(state)).verdict, verdict);
  });
}

test("a row's key in the ledger is plain text where that is short, and otherwise a hash", (t) => {
  t.is(rowKeyOf(['id'], BASE), 'id 1 1');
  for (const id of ['é', 'x'.repeat(300)]) t.regex(rowKeyOf(['id'], { values: { id } }), /^[\da-f]{64}$/);
});
