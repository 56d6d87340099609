import { realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Jiti } from 'jiti';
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

let transpiler: Promise<Jiti> | undefined;

async function transpile(file: string): Promise<unknown> {
  transpiler ??= import('jiti').then(({ createJiti }) =>
    createJiti(import.meta.url, {
      // So that a project can be run by a copy of the command that it has not installed.
      alias: { postmigrate: fileURLToPath(new URL('../index.js', import.meta.url)) },
      interopDefault: true,
    }),
  );
  return (await transpiler).import(file);
}

/** Whether Node gave up before running the module's own code, for a reason that transpiling can mend. */
function needsTranspiling(error: unknown): boolean {
  if (error instanceof SyntaxError) return true;
  if (error instanceof ReferenceError)
    return /^(module|exports|require|__dirname|__filename) is not/.test(error.message);
  return /^ERR_(MODULE_NOT_FOUND|UNKNOWN_FILE_EXTENSION|UNSUPPORTED_DIR_IMPORT|REQUIRE_ESM)$/.test(codeOf(error) ?? '');
}

const versions = new Map<string, { stamp: string; query: string }>();

/** Node keeps a module for the life of the process. One whose file has changed since gets a new address. */
function addressOf(file: string): string {
  const { size, mtimeNs } = statSync(file, { bigint: true });
  const [stamp, before] = [`${size}-${mtimeNs}`, versions.get(file)];
  if (before?.stamp !== stamp) versions.set(file, { stamp, query: before ? `?version=${stamp}` : '' });
  if (before && before.stamp !== stamp)
    Reflect.deleteProperty(createRequire(import.meta.url).cache, realpathSync(file));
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
