// Compiles and runs a module that Node cannot run as it is.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Script } from 'node:vm';
import type { Jiti, JitiOptions, TransformOptions } from 'jiti';
import { messageOf } from '../errors/seed-error.js';
import { moduleCache } from './handlers/evaluation.js';
import { privateFolder } from './private-folder.js';
import { compileClasses, nearestTsconfig, readTsconfig, type ClassOptions, type Tsconfig } from './tsconfig.js';

async function createCompiler(options: JitiOptions = {}): Promise<Jiti> {
  const jiti = await import('jiti');
  // jiti loads Babel only when its cache misses, from its own folder. In a bundle it has no folder, and needs Babel built in.
  const isOnDisk = Object.keys(moduleCache).some((file) => /[\\/]jiti[\\/]dist[\\/]jiti\.cjs$/.test(file));
  const { createJiti } = isOnDisk ? jiti : await import('jiti/static');
  // A compiled module gets this copy of the package, so a project can be run by one that it has not installed.
  const virtualModules = { postmigrate: await import('../index.js') };
  // jiti is given only absolute paths, so it makes no difference where it is said to be called from.
  return createJiti(process.execPath, { virtualModules, interopDefault: true, ...options });
}

/**
 * Longer files go to Sucrase, because neither compiler can serve alone. jiti's Babel builds a syntax tree, which takes
 * gigabytes for a generated script of many rows. Sucrase builds none, but cannot compile decorators or `import.meta`.
 */
const BABEL_MAX_LENGTH = 256 * 1024;

/** Gives undefined if Sucrase leaves something that cannot run in a function. */
async function compileWithSucrase(source: string): Promise<string | undefined> {
  const { transform } = await import('sucrase');
  const { code } = transform(source.replace(/^#!/, '//'), { transforms: ['typescript', 'imports'] });
  try {
    new Script(`(async function () {${code}\n})`);
    return code;
  } catch {
    return undefined;
  }
}

/** jiti finds compiled code by a module's path and text alone, so each set of options needs a folder of its own. */
function cacheFolderFor(options: ClassOptions): string | false {
  try {
    return path.join(privateFolder(), `compiled-${Object.values(options).map(Number).join('')}`);
  } catch {
    // There is no temporary folder that is safe to use.
    return false;
  }
}

/** The options by which jiti follows a tsconfig.json. */
async function optionsFor({ file, classOptions, matchPaths }: Tsconfig): Promise<JitiOptions> {
  const babel = await createCompiler({ fsCache: false });
  function transform(options: TransformOptions): { code: string } {
    const { source, filename = '', ts } = options;
    const javaScript = ts ? compileClasses(source, filename, classOptions) : undefined;
    return { code: babel.transform({ ...options, source: javaScript ?? source }) };
  }
  return { transform, tsconfigPaths: matchPaths ? file : false, fsCache: cacheFolderFor(classOptions) };
}

interface SharedCompiler {
  jiti: Jiti;
  options: JitiOptions;
  /** Why the tsconfig.json is not followed. */
  fault: string | undefined;
}

/** By the path and the text of a tsconfig.json, which takes too long to resolve for each of hundreds of migrations. */
const sharedCompilers = new Map<string, SharedCompiler>();

async function sharedCompilerFor(module: string): Promise<SharedCompiler> {
  const file = nearestTsconfig(path.dirname(module));
  const key = file === undefined ? '' : `${file}\n${readFileSync(file, 'utf8')}`;
  const known = sharedCompilers.get(key);
  if (known) return known;
  const { tsconfig, fault } = file === undefined ? {} : readTsconfig(file);
  const options = tsconfig ? await optionsFor(tsconfig) : {};
  const compiler = { jiti: await createCompiler(options), options, fault };
  sharedCompilers.set(key, compiler);
  return compiler;
}

async function compilerFor(source: string, { jiti, options }: SharedCompiler): Promise<Jiti> {
  const code = source.length > BABEL_MAX_LENGTH ? await compileWithSucrase(source) : undefined;
  if (code === undefined) return jiti;
  return createCompiler({
    ...options,
    fsCache: false,
    transform: (module) => ({ code: module.source === source ? code : jiti.transform(module) }),
  });
}

/** Runs the module, and those that it imports, as the tsconfig.json nearest to it has them. */
export async function runCompiled(file: string): Promise<unknown> {
  const source = readFileSync(file, 'utf8');
  const shared = await sharedCompilerFor(file);
  const compiler = await compilerFor(source, shared);
  try {
    // Unless it is forced, jiti asks Node first, which may still hold an earlier version of the file.
    return await compiler.evalModule(source, { filename: file, async: true, forceTranspile: true });
  } catch (error) {
    const { fault } = shared;
    throw fault === undefined ? error : new Error(`${fault}\n${messageOf(error)}`, { cause: error });
  }
}
