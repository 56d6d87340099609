// The errors that every format's reader shares.
import { errorAt, SeedError, type Place } from '../errors/seed-error.js';
import { isModuleFixtureName } from './file-name.js';

const MEGABYTE = 2 ** 20;

/** The most characters that one record may have, in any format. */
export const MAX_RECORD_CHARACTERS = 64 * MEGABYTE;

/** Where a record is: `file:line`, or in a module, whose records have no lines, `file (row 3)`. */
export function sourceName(file: string, line: number): string {
  return isModuleFixtureName(file) ? `${file} (row ${line})` : `${file}:${line}`;
}

/** A fault in a fixture. `problem` is given without its final full stop. */
export function fixtureError(place: Place, problem: string): SeedError {
  const { file, line } = place;
  if (line !== undefined && isModuleFixtureName(file)) {
    return new SeedError(`${sourceName(file, line)}: ${problem}.`, { code: 'SEED_FIXTURE', file });
  }
  return errorAt(place, `${problem}.`, { code: 'SEED_FIXTURE' });
}

/** A limit on characters as messages give it, such as `64 MB`. */
export function inMegabytes(characters: number): string {
  return `${characters / MEGABYTE} MB`;
}

export function recordTooLarge(place: Place): SeedError {
  return fixtureError(place, `this record is larger than the limit of ${inMegabytes(MAX_RECORD_CHARACTERS)}`);
}
