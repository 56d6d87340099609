import test from 'ava';
import fc from 'fast-check';
import { Storage } from '../../src/collections/storage.ts';

function storeWithBudget(t, bytes) {
  const storage = new Storage(bytes);
  t.teardown(() => storage[Symbol.dispose]());
  return [storage.keyStore(), storage.keyStore()];
}

test('stores that have moved to disk answer as maps do', (t) => {
  const text = fc.oneof(fc.nat(3000).map(String), fc.string({ unit: 'grapheme' }), fc.constant('é'.repeat(500)));
  const stores = storeWithBudget(t, 2000);
  const maps = [new Map(), new Map()];
  const steps = fc.sample(fc.tuple(fc.nat(1), text, text, text), { seed: 5, numRuns: 20_000 });
  steps.splice(500, 0, [0, 'large', 'x'.repeat(300_000), 'large']);
  const wrong = steps.filter(([i, key, value, asked]) => {
    stores[i].set(key, value);
    maps[i].set(key, value);
    return stores[i].get(asked) !== maps[i].get(asked);
  });
  t.deepEqual(wrong, []);
  t.deepEqual(
    stores.map((store) => new Map([...store.entries()].sort())),
    maps.map((map) => new Map([...map].sort())),
  );
});

test('keys with the same hash stay apart', (t) => {
  const [store] = storeWithBudget(t, 0);
  store.set('costarring', 'a');
  t.is(store.get('liquid'), undefined);
  store.set('liquid', 'b');
  t.deepEqual(
    [...store.entries()],
    [
      ['costarring', 'a'],
      ['liquid', 'b'],
    ],
  );
});
