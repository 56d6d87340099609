/** V8 copies a part of a string that is shorter than this. A longer part only points into the whole. */
const MIN_SHARED_LENGTH = 13;

/** The same text, which no longer keeps the larger string that it was cut from in memory. */
export function detach(part: string): string {
  // Slicing makes V8 copy the joined pieces into a string of their own.
  return part.length < MIN_SHARED_LENGTH ? part : ` ${part}`.slice(1);
}
