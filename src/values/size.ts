import type { Value } from './types.js';

/** Roughly the memory that rows take. */
export function sizeOf(row: readonly (Value | undefined)[]): number {
  let size = 16;
  for (const value of row) size += 16 + (value?.length ?? 0);
  return size;
}
