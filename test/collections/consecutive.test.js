import test from 'ava';
import { consecutive } from '../../src/collections/consecutive.ts';

test('cuts a list where the key changes, and does not join equal keys that stand apart', (t) => {
  const groups = consecutive(['ant', 'ape', 'bee', 'asp'], (word) => word[0]);
  t.deepEqual(groups, [['ant', 'ape'], ['bee'], ['asp']]);
});

test('gives no group for an empty list', (t) => {
  t.deepEqual(consecutive([], String), []);
});
