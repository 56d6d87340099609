import type { Value } from './types.js';

/** Roughly what a list, or a string in it, costs before any content. */
const OVERHEAD_BYTES = 16;

/** Roughly the bytes of memory that a row takes. */
export function sizeOf(row: readonly (Value | undefined)[]): number {
  let size = OVERHEAD_BYTES;
  for (const value of row) size += OVERHEAD_BYTES + (value?.length ?? 0);
  return size;
}
