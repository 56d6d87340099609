// Finds and imports the user's modules: the knexfile, migrations, handlers and scripts.
import path from 'node:path';
import { messageOf, SeedError, type Place } from '../errors/seed-error.js';
import { displayPath, isFile } from './files.js';
import { loadModule } from './module-loader.js';

/** Source comes before what it may have been compiled to. */
export const MODULE_EXTENSIONS = ['.ts', '.js', '.mjs', '.cjs', '.mts', '.cts'];

export type Exports = Record<string, unknown>;

/** Whether a file's name is that of a module. A file of type declarations is none. */
export function isModuleName(name: string): boolean {
  return MODULE_EXTENSIONS.includes(path.extname(name)) && !/\.d\.[cm]?ts$/.test(name);
}

/** The module at `stem`, whichever extension it has. */
export function findModule(stem: string): string | undefined {
  return MODULE_EXTENSIONS.map((extension) => stem + extension).find(isFile);
}

/** jiti ends the message of a syntax error with a line that holds `file:line:column`. */
const JITI_PLACE = /\n (.+):([1-9]\d*):\d+$/;

/** Where a compiler found a syntax error. That may be in a module which `file` imports. */
function placeOfFault(error: unknown, file: string): Place {
  const match = JITI_PLACE.exec(messageOf(error));
  if (match) return { file: match[1] as string, line: Number(match[2]) };
  const sucraseLine = error instanceof SyntaxError ? (error as { loc?: { line?: number } }).loc?.line : undefined;
  return { file, line: sucraseLine };
}

/** Imports a user's module, in TypeScript or JavaScript, ESM or CommonJS. Messages show its path from `root`. */
export async function importModule(root: string, file: string): Promise<Exports> {
  try {
    const exports = await loadModule(file);
    // A CommonJS module may export any value, where callers expect an object.
    return (typeof exports === 'object' && exports !== null ? exports : { default: exports }) as Exports;
  } catch (error) {
    const reason = messageOf(error).replace(/\nRequire stack:[^]*/, '');
    const place = placeOfFault(error, file);
    throw new SeedError(`${displayPath(root, file)} could not be loaded: ${reason}`, {
      code: 'SEED_MODULE',
      file: displayPath(root, place.file),
      line: place.line,
      cause: error,
    });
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
