import { messageOf, SeedError, type SeedErrorCode } from '../errors/seed-error.js';

/** The error as it leaves the library: a `SeedError`, which gets `fallback` unless it has a more exact code already. */
export function toSeedError(error: unknown, fallback: SeedErrorCode): SeedError {
  if (error instanceof SeedError && (error.code !== 'SEED_FAILED' || fallback === 'SEED_FAILED')) return error;
  return new SeedError(messageOf(error), { code: fallback, cause: error });
}
