// A release that is rolled back takes its `$was` with it. The earlier files have a natural key that no row has any longer,
// and lack the later one. The row is then renamed back, so that it is neither pruned nor added a second time.
import type { Row } from '../../backends/schema.js';
import type { KeyStore } from '../../collections/key-store.js';
import type { Storage } from '../../collections/storage.js';
import { keyOf } from '../../models/row-keys.js';
import type { Entry } from '../entry.js';
import type { ModelRules } from '../rules.js';
import type { TableBuffer } from '../table-buffer.js';

/** A record whose natural key an earlier load has renamed to `laterName`. */
export interface Reversal {
  entry: Entry;
  /** The entry's place among those that wait in the buffer. */
  position: number;
  name: Row;
  laterName: Row;
}

export interface ReversalTools {
  rules: ModelRules;
  storage: Storage;
  /** The natural keys of this load's records. */
  namesInUse: KeyStore;
  /** The natural keys that any `$was` gives, which are left to it. */
  declaredNames: Set<string>;
}

/**
 * Keys may have shifted along a chain, as from `a, b` to `b, c`. The chain that starts at `first` is reverted whole if no
 * record wants the row at its end, and otherwise not at all.
 */
function chainFrom(first: Reversal, byName: Map<string, Reversal>, isWanted: (name: Row) => boolean): Reversal[] {
  const chain = new Set<Reversal>();
  let link: Reversal | undefined = first;
  while (link && !chain.has(link)) {
    chain.add(link);
    if (!isWanted(link.laterName)) return [...chain];
    link = byName.get(keyOf(link.laterName));
  }
  return [];
}

/** The records whose rows are to get their earlier natural keys back. The buffer must have all of the model's records. */
export function findReversals(buffer: TableBuffer, tools: ReversalTools): Reversal[] {
  const { rules, storage, namesInUse, declaredNames } = tools;
  const primaryKeysInUse = storage.keyStore();
  const byName = new Map<string, Reversal>();
  let position = -1;
  for (const entry of buffer.peek()) {
    position++;
    const primaryKey = buffer.keys.primaryKey(entry.cells);
    if (primaryKey) primaryKeysInUse.set(keyOf(primaryKey), '');
    const name = buffer.keys.naturalKey(entry.cells);
    if (primaryKey || !name || entry.faulty || declaredNames.has(keyOf(name))) continue;
    const laterName = rules.renames.laterNameOf(name);
    if (!laterName || declaredNames.has(keyOf(laterName))) continue;
    byName.set(keyOf(name), { entry, position, name, laterName });
  }

  function isWanted(name: Row): boolean {
    if (namesInUse.get(keyOf(name)) !== undefined) return true;
    const primaryKey = rules.recordedKey(name);
    return primaryKey !== undefined && primaryKeysInUse.get(keyOf(primaryKey)) !== undefined;
  }

  // A record that was there beside the renamed one has not come back with a rollback.
  const chainStarts = [...byName.values()].filter(
    ({ name }) => !rules.isRecorded(name) && !rules.renames.isReused(name),
  );
  return chainStarts.flatMap((first) => chainFrom(first, byName, isWanted));
}
