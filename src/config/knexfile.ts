import path from 'node:path';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { isRawObject } from '../values/types.js';
import { isFile } from './files.js';
import { collectHandlers } from './handlers/collect.js';
import { defaultExport, findModule, importModule } from './modules.js';

import type { SeedConfig } from './types.js';

export function findKnexfile(cwd: string, given: string | undefined): string | undefined {
  if (given !== undefined) {
    const file = path.resolve(cwd, given);
    if (!isFile(file)) throw new SeedError(`The knexfile ${given} does not exist.`);
    return file;
  }
  for (let folder = cwd; ; folder = path.dirname(folder)) {
    const file = findModule(path.join(folder, 'knexfile'));
    // A knexfile above the nearest package.json is another project's.
    if (file || isFile(path.join(folder, 'package.json')) || folder === path.dirname(folder)) return file;
  }
}

/** What the knexfile exports, or what its function gives: one configuration, or one for each environment. */
export async function readKnexfile(file: string): Promise<Record<string, unknown>> {
  const name = path.basename(file);
  const exported = await collectHandlers(file, async () => {
    const value = defaultExport(await importModule(path.dirname(file), file));
    try {
      return await (typeof value === 'function' ? (value as () => unknown)() : value);
    } catch (error) {
      throw new SeedError(`${name} failed: ${messageOf(error)}`, { cause: error });
    }
  });
  if (typeof exported !== 'object' || exported === null) throw new SeedError(`${name} exports no configuration.`);
  return exported as Record<string, unknown>;
}

const isConfig = (value: unknown): boolean =>
  isRawObject(value) && ['client', 'connection', 'connectionPool', 'seed'].some((key) => key in value);

/** The configuration for `env`, and the keys that stand beside the environments. */
export function chooseEnvironment(
  all: Record<string, unknown>,
  env: string,
  source: string,
): { config: SeedConfig; shared: Record<string, unknown> } {
  const environments = Object.keys(all).filter((key) => isConfig(all[key]) && key !== 'connection');
  if (environments.includes(env)) {
    const shared = Object.fromEntries(Object.entries(all).filter(([key]) => !environments.includes(key)));
    return { config: { seed: all.seed, ...(all[env] as SeedConfig) } as SeedConfig, shared };
  }
  if (environments.length === 0 || 'client' in all) return { config: { ...all }, shared: {} };
  const hint = suggest(env, environments) || ` It has ${environments.join(', ')}.`;
  throw new SeedError(`${source} has no environment "${env}".${hint}`);
}
