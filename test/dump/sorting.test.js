import test from 'ava';
import { putFirst } from '../../src/dump/put-first.ts';
import { compareSortKeys } from '../../src/dump/recipe.ts';

for (const [lower, higher] of [
  [2, 10],
  ['a', 'b'],
  [null, 0],
  [
    [1, 'a'],
    [1, 'b'],
  ],
  [[1], [1, 0]],
]) {
  test(`the sort key ${JSON.stringify(lower)} comes before ${JSON.stringify(higher)}`, (t) => {
    t.true(compareSortKeys(lower, higher) < 0);
    t.true(compareSortKeys(higher, lower) > 0);
    t.is(compareSortKeys(lower, lower), 0);
  });
}

test('puts the named keys first, and keeps the order otherwise', (t) => {
  const sorted = putFirst(['a1', 'b1', 'c1', 'a2', 'd1', 'c2'], ['c', 'b'], (item) => item[0]);
  t.deepEqual(sorted, ['c1', 'c2', 'b1', 'a1', 'a2', 'd1']);
});
