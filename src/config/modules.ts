import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Jiti, JitiOptions } from 'jiti';
import { codeOf, messageOf, SeedError } from '../errors/seed-error.js';
import { displayPath, isFile } from './files.js';

export const MODULE_EXTENSIONS = ['.ts', '.js', '.mjs', '.cjs', '.mts', '.cts'];

export type Exports = Record<string, unknown>;

export function isModuleName(name: string): boolean {
  return MODULE_EXTENSIONS.includes(path.extname(name)) && !/\.d\.[cm]?ts$/.test(name);
}

/** The module at `stem`, whichever extension it has. Source wins over what it was compiled to. */
export function findModule(stem: string): string | undefined {
  return MODULE_EXTENSIONS.map((extension) => stem + extension).find(isFile);
}

/** Above this, jiti's own compiler takes gigabytes, as it would on a generated script of many rows. */
const LARGE_BYTES = 256 * 1024;

/** Node's table of the CommonJS modules that it has loaded. */
const loadedModules = (): NodeJS.Dict<NodeJS.Module> => createRequire(process.execPath).cache;

async function importJiti(): Promise<typeof import('jiti')> {
  const jiti = await import('jiti');
  // It loads its compiler only when its cache misses, from its own folder. In a bundle, it has no folder.
  const isOnDisk = Object.keys(loadedModules()).some((file) => /[\\/]jiti[\\/]dist[\\/]jiti\.cjs$/.test(file));
  return isOnDisk ? jiti : import('jiti/static');
}

async function createTranspiler(options: JitiOptions = {}): Promise<Jiti> {
  // A module gets this copy of the package as it is, so a project can be run by one that it has not installed.
  const virtualModules = { postmigrate: await import('../index.js') };
  // It is given only absolute paths, so it makes no difference where it is said to be called from.
  return (await importJiti()).createJiti(process.execPath, { virtualModules, interopDefault: true, ...options });
}

let transpiler: Promise<Jiti> | undefined;

async function transpile(file: string): Promise<unknown> {
  const usual = await (transpiler ??= createTranspiler());
  const text = statSync(file).size > LARGE_BYTES ? readFileSync(file, 'utf8') : undefined;
  // Sucrase builds no syntax tree. It leaves import.meta and a top-level await as they are, which jiti cannot run.
  if (text === undefined || /\bimport\.meta\.\w|^(\S.*)?\bawait /m.test(text)) return usual.import(file);
  const { code } = (await import('sucrase')).transform(text, { transforms: ['typescript', 'imports'] });
  const transform: JitiOptions['transform'] = (options) => ({
    code: options.source === text ? code : usual.transform(options),
  });
  return (await createTranspiler({ transform, fsCache: false })).import(file);
}

/** Whether Node gave up before running the module's own code, for a reason that transpiling can mend. */
function needsTranspiling(error: unknown): boolean {
  if (error instanceof SyntaxError) return true;
  if (error instanceof ReferenceError) {
    return /^(module|exports|require|__dirname|__filename) is not/.test(error.message);
  }
  return /^ERR_(MODULE_NOT_FOUND|UNKNOWN_FILE_EXTENSION|UNSUPPORTED_DIR_IMPORT|REQUIRE_ESM)$/.test(codeOf(error) ?? '');
}

const versions = new Map<string, { stamp: string; query: string }>();

/** Node keeps a module for the life of the process. One whose file has changed since gets a new address. */
function addressOf(file: string): string {
  const { size, mtimeNs } = statSync(file, { bigint: true });
  const [stamp, before] = [`${size}-${mtimeNs}`, versions.get(file)];
  if (before?.stamp !== stamp) versions.set(file, { stamp, query: before ? `?version=${stamp}` : '' });
  if (before && before.stamp !== stamp) {
    Reflect.deleteProperty(loadedModules(), realpathSync(file));
  }
  return pathToFileURL(file).href + (versions.get(file)?.query ?? '');
}

async function load(file: string): Promise<unknown> {
  const address = addressOf(file);
  if (file.endsWith('ts')) return transpile(file);
  try {
    return await import(address);
  } catch (error) {
    if (needsTranspiling(error)) return transpile(file);
    throw error;
  }
}

/** Imports a user's module, in TypeScript or JavaScript, ESM or CommonJS. */
export async function importModule(root: string, file: string): Promise<Exports> {
  try {
    return (await load(file)) as Exports;
  } catch (error) {
    const reason = messageOf(error).replace(/\nRequire stack:[^]*/, '');
    throw new SeedError(`${displayPath(root, file)} could not be loaded: ${reason}`, { cause: error });
  }
}

/** What a module exports by default. CommonJS that was compiled from ESM wraps it twice. */
export function defaultExport(exports: Exports): unknown {
  const outer = exports.default ?? exports;
  return (outer as Exports).default ?? outer;
}

/** A named export, also where it is a property of the default one, as CommonJS has it. */
export function namedExport(exports: Exports, name: string): unknown {
  return exports[name] ?? (defaultExport(exports) as Exports)[name];
}
