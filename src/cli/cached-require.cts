// Patches Node's CommonJS loader, so that the packages which the command depends on use the compile cache, and their files
// are found quickly.
/* eslint-disable @typescript-eslint/no-require-imports */
import Module = require('node:module');
import path = require('node:path');
import type vm = require('node:vm');
import type CompileCache = require('./compile-cache.cjs');
import ListingResolver = require('./listing-resolver.cjs');

/** Node's method that compiles and runs a CommonJS module. Loaders such as ts-node rely on it too. */
type CompileMethod = (this: Module, source: string, filename: string, format?: string) => unknown;
/** Node's function that finds a module's file. Loaders such as tsconfig-paths rely on it too. */
type ResolveFunction = (request: string, parent?: Module | null, isMain?: boolean, options?: unknown) => string;

const IN_A_PACKAGE = /[\\/]node_modules[\\/]/;
/** A script has no `import()`, so a module that may call it is left to Node. */
const MAY_IMPORT = /\bimport\s*\(/;

/** Gives a `require` that uses the cache. What anyone else requires, such as the user's modules, Node loads as ever. */
function installCachedRequire(cache: CompileCache, launcher: NodeJS.Module): NodeJS.Require {
  const sharedProperties = Module.createRequire(launcher.filename);
  let requiresInProgress = 0;
  const isDependency = (filename: string): boolean => requiresInProgress > 0 && IN_A_PACKAGE.test(filename);

  function requireFor(parent: NodeJS.Module, filename: string): NodeJS.Require {
    function require(id: string): unknown {
      requiresInProgress++;
      try {
        return parent.require(id);
      } finally {
        requiresInProgress--;
      }
    }
    // Making Node's own `require` for each module takes long, and only `resolve` differs between them.
    const resolve = (id: string, options?: NodeJS.RequireResolveOptions): string =>
      Module.createRequire(filename).resolve(id, options);
    resolve.paths = (id: string) => Module.createRequire(filename).resolve.paths(id);
    return Object.assign(require, sharedProperties, { resolve });
  }

  function scriptFor(source: string, filename: string, format = 'commonjs'): vm.Script | undefined {
    if (!isDependency(filename) || format !== 'commonjs' || MAY_IMPORT.test(source)) return undefined;
    try {
      return cache.compile(Module.wrap(source), filename);
    } catch {
      // The source is an ES module or has a syntax error, and both are left to Node.
      return undefined;
    }
  }

  const prototype = Module.prototype as Module & { _compile: CompileMethod };
  const compileInNode = prototype._compile;
  prototype._compile = function (...args) {
    const script = scriptFor(...args);
    if (!script) return compileInNode.apply(this, args);
    const [, filename] = args;
    const run = script.runInThisContext() as (...moduleScope: unknown[]) => unknown;
    return run.call(this.exports, this.exports, requireFor(this, filename), this, filename, path.dirname(filename));
  };

  const resolver = new ListingResolver();
  const loader = Module as typeof Module & { _resolveFilename: ResolveFunction };
  const resolveInNode = loader._resolveFilename;
  loader._resolveFilename = function (...args) {
    const [request, parent, , options] = args;
    const isPlainRequire = parent && options === undefined;
    const found = isPlainRequire && isDependency(parent.filename) ? resolver.resolve(request, parent) : undefined;
    return found ?? resolveInNode.apply(this, args);
  };
  return requireFor(launcher, launcher.filename);
}

export = installCachedRequire;
