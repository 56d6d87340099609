// YAML is read whole, and a few aliases can stand for billions of values. These limits keep a file within memory.
import type { Place } from '../../errors/seed-error.js';
import { isRawObject, MAX_NESTING } from '../../values/types.js';
import { fixtureError, MAX_RECORD_CHARACTERS, recordTooLarge } from '../errors.js';

/** The most characters that a YAML fixture may have. */
export const MAX_YAML_CHARACTERS = 64 * 1024 * 1024;

/** How many values a file may hold once its aliases are expanded, beyond one for each of its characters. */
export const MAX_EXPANDED_VALUES = 5_000_000;
/** How many characters a file may gain by its aliases. */
const MAX_EXPANDED_CHARACTERS = 16 * MAX_RECORD_CHARACTERS;

/** A value's size with its aliases expanded. */
interface Size {
  values: number;
  characters: number;
  depth: number;
}

/** Measures one file's records with their aliases expanded, without expanding them. */
export class ExpansionLimit {
  /** The size of each list and mapping so far. An alias is the same object as its anchor, so it is measured once. */
  private readonly sizes = new Map<unknown, Size>();
  private valuesLeft: number;
  private charactersLeft: number;

  constructor(fileCharacters: number) {
    this.valuesLeft = fileCharacters + MAX_EXPANDED_VALUES;
    this.charactersLeft = fileCharacters + MAX_EXPANDED_CHARACTERS;
  }

  /** Counts a record towards the file's limits, and throws if the record or the file is too large. */
  check(record: unknown, place: Place): void {
    const { values, characters, depth } = this.measure(record);
    if (depth > MAX_NESTING) throw fixtureError(place, `values nest more than ${MAX_NESTING} deep`);
    this.valuesLeft -= values;
    this.charactersLeft -= characters;
    if (this.valuesLeft < 0 || this.charactersLeft < 0) {
      throw fixtureError(place, 'the aliases in this file expand past the limit');
    }
    if (characters > MAX_RECORD_CHARACTERS) throw recordTooLarge(place);
  }

  private measure(value: unknown): Size {
    if (!Array.isArray(value) && !isRawObject(value)) {
      return { values: 1, characters: typeof value === 'string' ? value.length : 1, depth: 0 };
    }
    const knownSize = this.sizes.get(value);
    if (knownSize) return knownSize;
    // A value that contains itself finds this entry, and so counts as endlessly deep.
    this.sizes.set(value, { values: 1, characters: 1, depth: Infinity });
    const total = { values: 1, characters: 1, depth: 1 };
    for (const item of Object.values(value)) {
      const { values, characters, depth } = this.measure(item);
      total.values += values;
      total.characters += characters;
      total.depth = Math.max(total.depth, depth + 1);
    }
    this.sizes.set(value, total);
    return total;
  }
}
