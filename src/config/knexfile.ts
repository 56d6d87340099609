import path from 'node:path';
import { messageOf } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { isRawObject } from '../values/types.js';
import { isFile } from './files.js';
import { collectHandlers } from './handlers/collect.js';
import { defaultExport, findModule, importModule } from './modules.js';
import { sourceError } from './settings.js';
import type { SeedConfig } from './types.js';

/** The knexfile that the user named, or else the nearest one at or above `cwd`. */
export function findKnexfile(cwd: string, namedPath: string | undefined): string | undefined {
  if (namedPath === undefined) return nearestKnexfile(cwd);
  const file = path.resolve(cwd, namedPath);
  if (!isFile(file)) throw sourceError(namedPath, `The knexfile ${namedPath} does not exist.`);
  return file;
}

/** The file that stands in for a knexfile in a project that has none. */
export const SEED_CONFIG = 'seed.config';

/** The knexfile in a folder, or else its `seed.config`. */
export function knexfileIn(folder: string): string | undefined {
  return findModule(path.join(folder, 'knexfile')) ?? findModule(path.join(folder, SEED_CONFIG));
}

/** The name of a `seed.config` that this knexfile hides. */
export function unreadSeedConfig(knexfile: string): string | undefined {
  const { dir, name } = path.parse(knexfile);
  const hidden = name === 'knexfile' ? findModule(path.join(dir, SEED_CONFIG)) : undefined;
  return hidden && path.basename(hidden);
}

function nearestKnexfile(folder: string): string | undefined {
  const file = knexfileIn(folder);
  if (file) return file;
  const parent = path.dirname(folder);
  // A knexfile above the nearest package.json is another project's.
  const isTop = parent === folder || isFile(path.join(folder, 'package.json'));
  return isTop ? undefined : nearestKnexfile(parent);
}

async function evaluateKnexfile(file: string): Promise<unknown> {
  const exports = await importModule(path.dirname(file), file);
  const exported = defaultExport(exports);
  try {
    return await (typeof exported === 'function' ? (exported as () => unknown)() : exported);
  } catch (error) {
    const name = path.basename(file);
    throw sourceError(name, `${name} failed: ${messageOf(error)}`, { cause: error });
  }
}

/** What the knexfile exports, or what its function gives: one configuration, or one for each environment. */
export async function readKnexfile(file: string): Promise<Record<string, unknown>> {
  const content = await collectHandlers(file, () => evaluateKnexfile(file));
  if (typeof content === 'object' && content !== null) return content as Record<string, unknown>;
  const name = path.basename(file);
  throw sourceError(name, `${name} exports no configuration.`);
}

const looksLikeConfig = (value: unknown): boolean =>
  isRawObject(value) && ['client', 'connection', 'connectionPool', 'seed'].some((key) => key in value);

export interface ChosenEnvironment {
  config: SeedConfig;
  /** The keys that stand beside the environments. */
  shared: Record<string, unknown>;
}

/** The configuration for `env`. A knexfile with no environments serves for any. */
export function chooseEnvironment(content: Record<string, unknown>, env: string, source: string): ChosenEnvironment {
  const environments = Object.keys(content).filter((key) => key !== 'connection' && looksLikeConfig(content[key]));
  if (environments.includes(env)) {
    const sharedEntries = Object.entries(content).filter(([key]) => !environments.includes(key));
    const config = { seed: content.seed, ...(content[env] as SeedConfig) } as SeedConfig;
    return { config, shared: Object.fromEntries(sharedEntries) };
  }
  if (environments.length === 0 || 'client' in content) return { config: { ...content }, shared: {} };
  const hint = suggest(env, environments) || ` It has ${environments.join(', ')}.`;
  throw sourceError(source, `${source} has no environment "${env}".${hint}`);
}
