import test from 'ava';
import { groupBy } from '../../src/collections/group-by.ts';
import { slices } from '../../src/collections/slices.ts';

for (const [items, expected] of [
  [[], []],
  [[1, 2], [[1, 2]]],
  [
    [1, 2, 3],
    [[1, 2], [3]],
  ],
]) {
  test(`cuts ${items.length} items into slices of two, none of them empty`, (t) => {
    t.deepEqual([...slices(items, 2)], expected);
  });
}

test('groups keep the order of their items, and of their first items', (t) => {
  const groups = groupBy(['bee', 'ant', 'bat'], (word) => word[0]);
  t.deepEqual([...groups.keys()], ['b', 'a']);
  t.deepEqual(groups.get('b'), ['bee', 'bat']);
});
