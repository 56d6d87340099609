// Node's rules for finding a module and telling its format, as far as a project's own files need them.
import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isFile } from '../files.js';
import type { ImportRequest } from './scan.js';

/** Source comes before what it may have been compiled to. */
export const MODULE_EXTENSIONS = ['.ts', '.js', '.mjs', '.cjs', '.mts', '.cts'];

export const isTypeScript = (file: string): boolean => /\.[cm]?tsx?$/.test(file);

/** Whether a file is code that the user wrote, as opposed to data or an installed package. */
export const isUserModule = (file: string): boolean =>
  /\.[cm]?(js|tsx?)$/.test(file) && !/[\\/]node_modules[\\/]/.test(file);

/** The module at `stem`, whichever extension it has. */
export function findModule(stem: string): string | undefined {
  return MODULE_EXTENSIONS.map((extension) => stem + extension).find(isFile);
}

/** The `type` in the nearest package.json, by folder. */
const packageTypes = new Map<string, unknown>();

function readPackageType(folder: string): unknown {
  const manifest = path.join(folder, 'package.json');
  if (!isFile(manifest)) {
    const parent = path.dirname(folder);
    return parent === folder ? undefined : packageTypeOf(parent);
  }
  try {
    return (JSON.parse(readFileSync(manifest, 'utf8').trim()) as { type?: unknown }).type;
  } catch {
    // Node reports a broken package.json when it loads the module.
    return undefined;
  }
}

function packageTypeOf(folder: string): unknown {
  if (!packageTypes.has(folder)) packageTypes.set(folder, readPackageType(folder));
  return packageTypes.get(folder);
}

/** The format that a JavaScript file's extension or package gives it. With none, Node goes by its syntax. */
export function declaredFormat(file: string): 'module' | 'commonjs' | undefined {
  if (file.endsWith('.mjs')) return 'module';
  if (file.endsWith('.cjs')) return 'commonjs';
  const type = packageTypeOf(path.dirname(file));
  return type === 'module' || type === 'commonjs' ? type : undefined;
}

function resolveAsRequire(specifier: string, importer: string): string | undefined {
  try {
    return createRequire(importer).resolve(specifier);
  } catch {
    return undefined;
  }
}

function resolveAsImport(specifier: string, importer: string): string | undefined {
  const file = fileURLToPath(new URL(specifier, pathToFileURL(importer)));
  return isFile(file) ? realpathSync.native(file) : undefined;
}

/** The compiler also takes a name with no extension, a folder with an index, and `x.js` for `x.ts`. */
function canCompilerFind(specifier: string, importer: string): boolean {
  const target = path.resolve(path.dirname(importer), specifier);
  const stems = [target, path.join(target, 'index'), target.replace(/\.[cm]?js$/, '')];
  return stems.some((stem) => findModule(stem) !== undefined);
}

export interface Resolution {
  /** The file that Node would load. Packages are not looked up. */
  file?: string;
  /** Node would find nothing, and the compiler would. */
  needsCompiler: boolean;
}

export function resolveRequest({ specifier, kind }: ImportRequest, importer: string): Resolution {
  // "#name" is an entry in the `imports` of package.json.
  if (specifier.startsWith('#')) return { file: resolveAsRequire(specifier, importer), needsCompiler: false };
  if (specifier === 'postmigrate' && kind !== 'static') {
    return { needsCompiler: resolveAsRequire(specifier, importer) === undefined };
  }
  const isPath = /^(\.\.?(\/|$)|\/[^/]|file:\/\/\/)/.test(specifier);
  if (!isPath) return { needsCompiler: false };
  const file = kind === 'require' ? resolveAsRequire(specifier, importer) : resolveAsImport(specifier, importer);
  return { file, needsCompiler: file === undefined && canCompilerFind(specifier, importer) };
}
