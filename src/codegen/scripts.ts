// Finds and imports the modules that `runscript` runs: generated ones, knex seed files, and the user's own.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Knex } from 'knex';
import { displayPath, isFile, isFolder, listFolder } from '../config/files.js';
import { defaultExport, findModule, importModule, isModuleName, namedExport } from '../config/modules.js';
import type { ProjectConfig } from '../config/project-config.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';

export interface Script {
  /** Its path, as messages show it. */
  file: string;
  run: (knex: Knex, ...args: string[]) => unknown;
  /** Its text, and that of the project's modules that it imports directly. */
  source: string;
}

/** The exports that may hold a script's function, in the order in which they are tried. The default export is last. */
const ENTRY_NAMES = ['load', 'run', 'seed'];

/** A quoted path that starts with `./` or `../`. The group leaves out a module's extension. */
const RELATIVE_PATH = /['"](\.\.?\/[^'"\n]+?)(?:\.[cm]?[jt]s)?['"]/g;

function withSubfolders(folder: string): string[] {
  const entries = listFolder(folder).map((name) => path.join(folder, name));
  return [folder, ...entries.filter(isFolder).flatMap(withSubfolders)];
}

function scriptFolders({ root, apps, fixtureDirs, knex }: ProjectConfig): string[] {
  const appFolders = apps.flatMap((app) => app.fixtureDirs);
  const seedFolders = knex.seeds?.recursive ? appFolders.flatMap(withSubfolders) : appFolders;
  return [path.join(root, 'scripts'), ...seedFolders, ...fixtureDirs, path.join(root, 'seeds')];
}

/** `name` may have an extension or not. */
function findInFolder(folder: string, name: string): string | undefined {
  const file = path.resolve(folder, name);
  return isModuleName(file) && isFile(file) ? file : findModule(file);
}

/** The absolute path of the script that a name or a path stands for. */
export function findScript(config: ProjectConfig, name: string): string {
  const folders = scriptFolders(config);
  const matches = [...new Set(folders.flatMap((folder) => findInFolder(folder, name) ?? []))];

  // A bare name means a file in the working folder only if no script has that name.
  const looksLikePath = isModuleName(name) || /[\\/]/.test(name);
  const byPath = looksLikePath || matches.length === 0 ? findInFolder(config.cwd, name) : undefined;
  if (byPath) return byPath;

  if (matches.length > 1) {
    const files = matches.map((file) => displayPath(config.root, file));
    throw new SeedError(`"${name}" could be ${files.join(' or ')}. Give its path.`, { code: 'SEED_USAGE' });
  }
  const [match] = matches;
  if (match) return match;

  const modules = folders.flatMap((folder) => listFolder(folder)).filter(isModuleName);
  const knownNames = modules.map((file) => path.parse(file).name);
  const hint = suggest(name, knownNames) || ' It was looked for in scripts and the seeds folders.';
  throw new SeedError(`There is no script "${name}".${hint}`, { code: 'SEED_USAGE' });
}

export async function importScript({ root }: ProjectConfig, scriptPath: string): Promise<Script> {
  const exports = await importModule(root, scriptPath);
  const file = displayPath(root, scriptPath);
  const candidates = [...ENTRY_NAMES.map((name) => namedExport(exports, name)), defaultExport(exports)];
  const run = candidates.find((value) => typeof value === 'function');
  if (!run) {
    const message = `${file} exports no ${ENTRY_NAMES.join(', ')} or default function.`;
    throw new SeedError(message, { code: 'SEED_SCRIPT', file });
  }
  return { file, run: run as Script['run'], source: readScriptSources(scriptPath) };
}

export function readScriptSources(scriptPath: string): string {
  const source = readFileSync(scriptPath, 'utf8');
  const specifiers = [...source.matchAll(RELATIVE_PATH)].map((match) => match[1] as string);
  const folder = path.dirname(scriptPath);
  const imported = specifiers.flatMap((specifier) => findModule(path.resolve(folder, specifier)) ?? []);
  return [source, ...imported.map((file) => readFileSync(file, 'utf8'))].join('\n');
}
