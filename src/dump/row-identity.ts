import type { Row } from '../backends/schema.js';
import type { KeyStore } from '../collections/key-store.js';
import type { Storage } from '../collections/storage.js';
import type { Model } from '../models/model.js';
import { keyOf, picker } from '../models/row-keys.js';
import { SMALL_INTEGER } from '../values/numbers.js';

/** A number stands for itself, which suits an `IntegerSet`. The space keeps any other key apart from a keyless row's name. */
const nameOfKey = (key: string): string => (SMALL_INTEGER.test(key) ? key : ` ${key}`);

/**
 * Gives a function that names each of the rows that were found together, so that a row is known when it is found
 * again. Equal rows of a table with no key are always found together, and are told apart by their place.
 */
export function rowIdentifier(model: Model, storage: Storage): (row: Row) => string {
  const pickPrimaryKey = picker(model, model.table.primaryKey);
  let copiesSeen: KeyStore | undefined;
  return (row) => {
    const primaryKey = pickPrimaryKey(row);
    if (primaryKey) return nameOfKey(keyOf(primaryKey));
    const content = keyOf(row);
    copiesSeen ??= storage.keyStore();
    const copies = Number(copiesSeen.get(content) ?? 0) + 1;
    copiesSeen.set(content, String(copies));
    return `${copies} ${content}`;
  };
}
