import test from 'ava';
import { IntegerSet } from '../../src/collections/integer-set.ts';
import { KeySet } from '../../src/collections/key-set.ts';
import { Storage } from '../../src/collections/storage.ts';

function openKeySet(t) {
  const storage = new Storage();
  t.teardown(() => storage[Symbol.dispose]());
  return new KeySet(storage.keyStore());
}

test('a set of integers has the keys that were added, and none of their neighbours', (t) => {
  for (const integer of [0, 29, 30, 2 ** 31, 2 ** 32, 999_999_999_999_999]) {
    const set = new IntegerSet();
    t.true(set.tryAdd(String(integer)));
    const nearby = Array.from({ length: 129 }, (_, i) => integer - 64 + i);
    const members = nearby.filter((candidate) => set.has(String(candidate)));
    t.deepEqual(members, [integer]);
  }
});

test('a set of integers takes no other spelling for a number that it has', (t) => {
  const set = new IntegerSet();
  for (const key of ['0', '7']) set.tryAdd(key);
  for (const key of ['', '00', '07', '-7', '+7', '7.0', ' 7', '7e0', '9007199254740993']) {
    t.false(set.has(key), key);
    t.false(set.tryAdd(key), key);
  }
});

test('a set of keys tells spellings apart', (t) => {
  const set = openKeySet(t);
  for (const key of ['7', '08', 'a']) set.add(key);
  const members = ['7', '07', '8', '08', 'a', 'A'].filter((key) => set.has(key));
  t.deepEqual(members, ['7', '08', 'a']);
});

test('a set of keys keeps more scattered ids than a set of integers has room for', (t) => {
  const ids = Array.from({ length: 70_000 }, (_, i) => String(i * 1000));
  const integers = new IntegerSet();
  t.false(ids.every((id) => integers.tryAdd(id)));
  const set = openKeySet(t);
  for (const id of ids) set.add(id);
  t.true(ids.every((id) => set.has(id)));
  t.false(ids.some((id) => set.has(`${id}1`)));
});
