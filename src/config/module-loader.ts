// Runs a user's module: in Node if Node can, and otherwise compiled by jiti.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { codeOf } from '../errors/seed-error.js';
import { moduleCache } from './handlers/evaluation.js';
import { dropHandlersOf } from './handlers/registry.js';

/** Most projects have nothing to compile, and load no compiler. */
async function runCompiled(file: string): Promise<unknown> {
  const compiler = await import('./compiler.js');
  return compiler.runCompiled(file);
}

const MISSING_COMMONJS_NAME = /^(module|exports|require|__dirname|__filename) is not defined/;
const UNSUPPORTED_IMPORT =
  /MODULE_NOT_FOUND$|^ERR_(UNKNOWN_FILE_EXTENSION|UNSUPPORTED_DIR_IMPORT|REQUIRE_ESM|IMPORT_\w+_MISSING)$/;

/** Whether Node gave up for a reason that compiling may cure. */
function needsCompiling(error: unknown): boolean {
  if (error instanceof ReferenceError) return MISSING_COMMONJS_NAME.test(error.message);
  return error instanceof SyntaxError || UNSUPPORTED_IMPORT.test(codeOf(error) ?? '');
}

/** Node 22.12, and 23 before 23.5, print a warning when an ES module is required. */
const REQUIRES_ANY_MODULE = process.features.require_module && !/^(22\.12|23\.[0-4])\./.test(process.versions.node);
const MAY_IMPORT = /\b(import|from)\s*['"]/;

const nodeRequire = createRequire(process.execPath);

/**
 * `require` takes a third of the time of `import()`, which counts with hundreds of migrations. It passes over the
 * program's loader hooks, so it is used only for a module that has no imports for those to resolve.
 */
async function runInNode(file: string, version: number): Promise<unknown> {
  if (version === 0 && REQUIRES_ANY_MODULE && !MAY_IMPORT.test(readFileSync(file, 'utf8'))) {
    try {
      return nodeRequire(file);
    } catch (error) {
      // Node refuses a module with a top-level await before it runs any of it.
      if (!codeOf(error)?.startsWith('ERR_REQUIRE_')) throw error;
    }
  }
  // Node keeps an ES module for the life of the process, so each later version needs an address of its own.
  const query = version === 0 ? '' : `?version=${version}`;
  return import(pathToFileURL(file).href + query);
}

function forgetEvaluation(file: string): void {
  dropHandlersOf(file);
  Reflect.deleteProperty(moduleCache, file);
}

async function run(file: string, version: number): Promise<unknown> {
  // Another of the user's modules may have imported this one.
  const cached = moduleCache[file];
  if (cached?.loaded) return cached.exports;
  if (file.endsWith('ts')) return runCompiled(file);
  try {
    return await runInNode(file, version);
  } catch (error) {
    if (!needsCompiling(error)) throw error;
    forgetEvaluation(file);
    return runCompiled(file);
  }
}

interface Load {
  /** The file's size and time of change. */
  stamp: string;
  version: number;
  exports: Promise<unknown>;
  hasFailed?: true;
}

const latestLoads = new Map<string, Load>();

/** Gives a module's exports. It loads the module again only if its file has changed or its last load failed. */
export async function loadModule(path: string): Promise<unknown> {
  const file = realpathSync.native(path);
  const { size, mtimeNs } = statSync(file, { bigint: true });
  const stamp = `${size}-${mtimeNs}`;
  const previous = latestLoads.get(file);
  const isUnchanged = previous?.stamp === stamp;
  if (isUnchanged && !previous.hasFailed) return previous.exports;

  if (previous) forgetEvaluation(file);
  const version = previous ? previous.version + 1 : 0;
  // Node never retries an import that has failed, even after the cause has been put right. jiti does.
  const load: Load = { stamp, version, exports: isUnchanged ? runCompiled(file) : run(file, version) };
  latestLoads.set(file, load);
  try {
    return await load.exports;
  } catch (error) {
    load.hasFailed = true;
    throw error;
  }
}
