// The errors that every format's reader shares.
import { errorAt, type Place, type SeedError } from '../errors/seed-error.js';

const MEGABYTE = 2 ** 20;

/** The most characters that one record may have, in any format. */
export const MAX_RECORD_CHARACTERS = 64 * MEGABYTE;

/** A fault in a fixture. `problem` is given without its final full stop. */
export function fixtureError(place: Place, problem: string): SeedError {
  return errorAt(place, `${problem}.`, { code: 'SEED_FIXTURE' });
}

/** A limit on characters as messages give it, such as `64 MB`. */
export function inMegabytes(characters: number): string {
  return `${characters / MEGABYTE} MB`;
}

export function recordTooLarge(place: Place): SeedError {
  return fixtureError(place, `this record is larger than the limit of ${inMegabytes(MAX_RECORD_CHARACTERS)}`);
}
