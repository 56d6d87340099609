// Says which of a new list's items are old ones, and where the others go.
import { diffArrays } from 'diff';
import type { Raw } from '../../../values/types.js';
import { fingerprint } from '../same-value.js';
import { FRONT } from './nodes.js';

/** How a list comes from an old one, by the old indexes. An item that is not `kept` is removed. */
export interface Alignment {
  /** The value that each surviving item is to have. */
  kept: Map<number, Raw>;
  /** The new values that follow an item, or `FRONT`. */
  added: Map<number, Raw[]>;
}

/** A run of items that gives way to as many others counts as edited, so that those keep their comments. */
export function align(before: Raw[], after: Raw[]): Alignment {
  const added = new Map<number, Raw[]>();
  if (before === after) return { kept: new Map(after.entries()), added };
  const kept = new Map<number, Raw>();
  let oldIndex = 0;
  let newIndex = 0;
  let removedCount = 0;
  for (const change of diffArrays(before.map(fingerprint), after.map(fingerprint))) {
    const { count } = change;
    if (change.removed) {
      oldIndex += count;
      removedCount = count;
      continue;
    }
    const values = after.slice(newIndex, newIndex + count);
    newIndex += count;
    if (!change.added) oldIndex += count;
    if (change.added && count !== removedCount) added.set(oldIndex === 0 ? FRONT : oldIndex - 1, values);
    else for (const [offset, value] of values.entries()) kept.set(oldIndex - count + offset, value);
    removedCount = 0;
  }
  return { kept, added };
}
