// The seeds that `knex seed:run` would run, in its order.
import path from 'node:path';
import type { Knex } from 'knex';
import { displayPath, isFolder, listFolder } from '../config/files.js';
import { importModule, isModuleName, MODULE_EXTENSIONS, namedExport, type Exports } from '../config/modules.js';
import { otherToolOf } from '../config/other-tools.js';
import type { ProjectConfig } from '../config/project-config.js';
import { settingsError } from '../config/settings.js';
import { errorAt } from '../errors/seed-error.js';
import { isFixtureModule } from '../formats/seed-data.js';
import { readScriptSources, type Script } from './scripts.js';

function filesIn(folder: string, { recursive = false }: Knex.SeederConfig): string[] {
  return listFolder(folder).flatMap((name) => {
    const entry = path.join(folder, name);
    if (!isFolder(entry)) return [entry];
    return recursive ? filesIn(entry, { recursive }) : [];
  });
}

/** Groups of folders, each of which is sorted as one. After knex's own come those of each app in a list of apps. */
function folderGroups({ root, source, knex, apps, singleApp }: ProjectConfig): string[][] {
  const { directory, sortDirsSeparately } = knex.seeds ?? {};
  const missing = [directory ?? []].flat().filter((folder) => !isFolder(path.resolve(root, folder)));
  const faults = missing.map((folder) => `seeds.directory names ${folder}, but there is no such folder.`);
  if (faults.length > 0) throw settingsError(source, faults);
  const folders = [directory ?? 'seeds'].flat().map((folder) => path.resolve(root, folder));
  const ofKnex = sortDirsSeparately ? folders.map((folder) => [folder]) : [folders];
  return singleApp ? ofKnex : [...ofKnex, ...apps.map(({ fixtureDirs }) => fixtureDirs)];
}

function seedFiles(config: ProjectConfig): string[] {
  const settings = config.knex.seeds ?? {};
  const { loadExtensions = MODULE_EXTENSIONS, sortDirsSeparately, specific } = settings;
  const listed = folderGroups(config).flatMap((folders) => {
    const files = folders.flatMap((folder) => filesIn(folder, settings));
    return sortDirsSeparately ? files : files.sort();
  });
  const isSeed = (file: string): boolean =>
    isModuleName(file) && loadExtensions.includes(path.extname(file)) && path.parse(file).name !== 'management';
  const files = [...new Set(listed)].filter((file) => isSeed(file) && !isFixtureModule(file));
  if (!specific) return files;
  const chosen = files.filter((file) => path.basename(file) === specific);
  if (chosen.length === 0) throw settingsError(config.source, [`seeds.specific names ${specific}, which is no seed.`]);
  return chosen;
}

function scriptOf(file: string, exports: Exports, source: string): Script {
  const run = namedExport(exports, 'seed');
  if (typeof run !== 'function') throw errorAt({ file }, 'it exports no seed function.', { code: 'SEED_SCRIPT' });
  return { file, run: run as Script['run'], source };
}

async function fromSource(seedSource: Knex.SeedSource<unknown>, settings: Knex.SeederConfig): Promise<Script[]> {
  const scripts: Script[] = [];
  for (const [index, named] of (await seedSource.getSeeds(settings)).entries()) {
    const exports = (await seedSource.getSeed(named)) as unknown as Exports;
    scripts.push(scriptOf(typeof named === 'string' ? named : `seed ${index + 1}`, exports, String(exports.seed)));
  }
  return scripts;
}

/** Loads them all, so that a faulty one stops the run before it starts. */
export async function importKnexSeeds(config: ProjectConfig): Promise<Script[]> {
  const settings = config.knex.seeds ?? {};
  const { seedSource, directory, sortDirsSeparately, loadExtensions } = settings;
  // Beside any of these settings, knex reads the folders and not the source.
  if (seedSource && (directory ?? sortDirsSeparately ?? loadExtensions) === undefined) {
    return fromSource(seedSource, settings);
  }
  const scripts: Script[] = [];
  for (const seedPath of seedFiles(config)) {
    const file = displayPath(config.root, seedPath);
    const tool = otherToolOf(seedPath);
    if (tool) throw errorAt({ file }, `this is a seed for ${tool}, not for knex.`, { code: 'SEED_SCRIPT' });
    scripts.push(scriptOf(file, await importModule(config.root, seedPath), readScriptSources(seedPath)));
  }
  return scripts;
}
