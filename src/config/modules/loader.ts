// Runs each version of a user's module once, in Node if its text shows that Node can, and otherwise compiled.
// The text can hide what Node lacks, as behind an import of a computed name. Only then does a module start again,
// compiled. Whenever a file runs again, the handlers that it registered before are dropped.
import { realpathSync } from 'node:fs';
import { dropHandlersOf } from '../handlers/registry.js';
import type { Compiler, ImportHooks } from './compiler.js';
import {
  addImport,
  chooseRunner,
  currentModule,
  importGraph,
  markAsCompiled,
  markAsFailed,
  nodeRequire,
  type UserModule,
} from './graph.js';
import { importWithNode, urlOf } from './node-import.js';
import { canLink, isCuredByCompiling } from './node-errors.js';

/** Loads that have begun, so that two callers at once share one. */
const loads = new WeakMap<UserModule, Promise<unknown>>();
const finishedExports = new WeakMap<UserModule, unknown>();

/** Node never runs a failed ES module again. It throws the same error, even after the cause has been put right. */
const reportedErrors = new Set<unknown>();

let sharedCompiler: Promise<Compiler> | undefined;

function getCompiler(): Promise<Compiler> {
  sharedCompiler ??= import('./compiler.js').then(({ Compiler }) => Compiler.create());
  return sharedCompiler;
}

/** Forgets that a file has run, so that it can run again. */
function discardRun(file: string): void {
  dropHandlersOf(file);
  Reflect.deleteProperty(nodeRequire.cache, file);
}

/** Node's table of CommonJS modules also has the compiled ones, including those that the program itself compiled. */
const cachedModule = (file: string): NodeJS.Module | undefined => nodeRequire.cache[file];

function recordFailure(module: UserModule): void {
  markAsFailed(module);
  discardRun(module.file);
}

function hooksFor(importer: UserModule, compiler: Compiler): ImportHooks {
  return {
    import(file) {
      const module = addImport(importer, file);
      const isCycle = loads.has(module) && !finishedExports.has(module) && importGraph(file).has(importer.file);
      const unfinished = isCycle ? cachedModule(file) : undefined;
      return unfinished ? Promise.resolve(unfinished.exports) : load(module);
    },
    require(file) {
      return loadSync(addImport(importer, file), compiler);
    },
  };
}

/** Makes the compiler the module's runner, and gives the hooks for its imports. */
function prepareToCompile(module: UserModule, compiler: Compiler): ImportHooks {
  discardRun(module.file);
  markAsCompiled(module);
  return hooksFor(module, compiler);
}

async function runCompiled(module: UserModule): Promise<unknown> {
  const compiler = await getCompiler();
  // A `require` may have run the module in the meantime.
  const cached = cachedModule(module.file);
  if (cached?.loaded) return cached.exports;
  return compiler.import(module.file, prepareToCompile(module, compiler));
}

async function runInNode(module: UserModule): Promise<unknown> {
  try {
    return await importWithNode(module);
  } catch (error) {
    const hasNotRun = module.isEsm && (reportedErrors.has(error) || !(await canLink(urlOf(module))));
    if (hasNotRun || isCuredByCompiling(error, module.file, await getCompiler())) return runCompiled(module);
    throw error;
  }
}

async function run(module: UserModule): Promise<unknown> {
  if (module.version > 0) discardRun(module.file);
  try {
    const exports = await (chooseRunner(module) === 'node' ? runInNode(module) : runCompiled(module));
    finishedExports.set(module, exports);
    return exports;
  } catch (error) {
    recordFailure(module);
    throw error;
  }
}

function load(module: UserModule): Promise<unknown> {
  if (finishedExports.has(module)) return Promise.resolve(finishedExports.get(module));
  const loading = loads.get(module) ?? run(module);
  loads.set(module, loading);
  return loading;
}

function runSync(module: UserModule, compiler: Compiler): unknown {
  if (chooseRunner(module) === 'node') {
    try {
      return nodeRequire(module.file);
    } catch (error) {
      if (!reportedErrors.has(error) && !isCuredByCompiling(error, module.file, compiler)) throw error;
    }
  }
  return compiler.require(module.file, prepareToCompile(module, compiler));
}

/** Loads a module for the `require` of a compiled one. In a cycle, it gives the exports as they are so far. */
function loadSync(module: UserModule, compiler: Compiler): unknown {
  if (finishedExports.has(module)) return finishedExports.get(module);
  const cached = module.runner === 'compiler' || module.version === 0 ? cachedModule(module.file) : undefined;
  if (cached) return cached.exports;
  if (module.version > 0) discardRun(module.file);
  try {
    const exports = runSync(module, compiler);
    finishedExports.set(module, exports);
    return exports;
  } catch (error) {
    recordFailure(module);
    throw error;
  }
}

/** Gives a module's exports. It runs the module only if that has not run yet, has failed, or has changed since. */
export async function loadModule(file: string): Promise<unknown> {
  try {
    return await load(currentModule(realpathSync.native(file)));
  } catch (error) {
    reportedErrors.add(error);
    throw error;
  }
}
