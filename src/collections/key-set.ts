import { IntegerSet } from './integer-set.js';
import type { KeyStore } from './key-store.js';

/** A set of any number of keys. Ids take a bit each, as far as there is room, and other keys go into a `KeyStore`. */
export class KeySet {
  private readonly integers = new IntegerSet();

  constructor(private readonly others: KeyStore) {}

  has(key: string): boolean {
    return this.integers.has(key) || (!this.others.isEmpty && this.others.get(key) !== undefined);
  }

  add(key: string): void {
    if (!this.integers.tryAdd(key)) this.others.set(key, '');
  }
}
