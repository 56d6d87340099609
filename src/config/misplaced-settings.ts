// Settings in the wrong place would be ignored, and with them the masks and policies that protect people's data.
import { suggest } from '../errors/wording.js';
import { isRawObject } from '../values/types.js';
import { isValidSetting, SETTING_NAMES, settingsError } from './settings.js';
import type { SeedConfig } from './types.js';

/** Keys under which people put our settings by mistake, besides misspellings of `seed`. */
const LIKELY_PLACES =
  /^(seeds|seeding|seeder|seed[_-]?(config|settings|options)|post[_-]?migrate|migrations|connection)$/i;

const settingsIn = (value: unknown): string[] =>
  isRawObject(value) ? Object.keys(value).filter((key) => key === 'seed' || SETTING_NAMES.includes(key)) : [];

/** Refuses settings under a key that is nearly `seed`. Those beside that key may be another tool's, so they get a warning. */
export function checkPlacement(config: object, source: string, warn: (message: string) => void): void {
  const faults: string[] = [];
  for (const [key, value] of Object.entries(config)) {
    if (key === 'seed') continue;
    const names = LIKELY_PLACES.test(key) || suggest(key, ['seed']) ? settingsIn(value) : [];
    if (names.length > 0) {
      const listed = names.map((name) => `"${name}"`).join(', ');
      faults.push(`"${key}" has ${listed}, which is never read there. Our settings go under the top-level key "seed".`);
    } else if (isValidSetting(key, value)) {
      warn(`${source}: "${key}" is ignored. Our settings go under the key "seed".`);
    }
  }
  if (faults.length > 0) throw settingsError(source, faults);
}

/** An environment's own `seed` key replaces the shared one whole, which is easily taken for adding to it. */
export function checkReplaced(
  shared: SeedConfig,
  own: SeedConfig,
  source: string,
  warn: (message: string) => void,
): void {
  if (!shared.seed?.models || !own.seed || own.seed.models) return;
  warn(`${source}: the shared "seed.models" is ignored, because this environment has a "seed" key of its own.`);
}
