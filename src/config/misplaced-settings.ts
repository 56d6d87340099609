// Settings in the wrong place would be ignored, and with them the masks and policies that protect people's data.
import { suggest } from '../errors/wording.js';
import { isRawObject } from '../values/types.js';
import type { ChosenEnvironment } from './knexfile.js';
import { isValidSetting, SETTING_NAMES, settingsError } from './settings.js';
import type { SeedConfig } from './types.js';

type Warn = (message: string) => void;

/** Keys under which people put our settings by mistake, besides misspellings of `seed`. */
const LIKELY_PLACES =
  /^(seeds|seeding|seeder|seed[_-]?(config|settings|options)|post[_-]?migrate|migrations|connection)$/i;

const isMistakenForSeed = (key: string): boolean => LIKELY_PLACES.test(key) || suggest(key, ['seed']) !== '';

const settingNamesIn = (value: unknown): string[] =>
  isRawObject(value) ? Object.keys(value).filter((key) => key === 'seed' || SETTING_NAMES.includes(key)) : [];

/** Refuses settings under a key that is nearly `seed`. A setting beside `seed` may be another tool's, so it gets a warning. */
function checkKeys(config: object, source: string, warn: Warn): void {
  const faults: string[] = [];
  for (const [key, value] of Object.entries(config)) {
    if (key === 'seed') continue;
    const misplaced = isMistakenForSeed(key) ? settingNamesIn(value) : [];
    if (misplaced.length > 0) {
      const listed = misplaced.map((name) => `"${name}"`).join(', ');
      const pronoun = misplaced.length > 1 ? 'them' : 'it';
      const advice = misplaced.includes('seed')
        ? 'to the top level, with every setting under "seed"'
        : 'to the top-level key "seed"';
      faults.push(`"${key}" has ${listed}. Move ${pronoun} ${advice}.`);
    } else if (isValidSetting(key, value)) {
      warn(`${source}: "${key}" is ignored. Move it under the key "seed".`);
    }
  }
  if (faults.length > 0) throw settingsError(source, faults);
}

/** An environment's own `seed` key replaces the shared one whole, which is easily taken for adding to it. */
function dropsSharedModels(config: SeedConfig, shared: SeedConfig): boolean {
  return Boolean(shared.seed?.models && config.seed && !config.seed.models);
}

/** Refuses, or warns of, settings that are in a place where they would never be read. */
export function checkPlacement({ config, shared }: ChosenEnvironment, source: string, warn: Warn): void {
  checkKeys(shared, source, warn);
  checkKeys(config, source, warn);
  if (dropsSharedModels(config, shared)) {
    warn(`${source}: the shared "seed.models" is ignored, because this environment has a "seed" key of its own.`);
  }
}
