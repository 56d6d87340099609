// Patches Node's CommonJS compiler, so that the packages which the command depends on use the compile cache.
/* eslint-disable @typescript-eslint/no-require-imports */
import Module = require('node:module');
import path = require('node:path');
import type vm = require('node:vm');
import type CompileCache = require('./compile-cache.cjs');

/** Node's method that compiles and runs a CommonJS module. Loaders such as ts-node rely on it too. */
type CompileMethod = (this: Module, source: string, filename: string, format?: string) => unknown;

const IN_A_PACKAGE = /[\\/]node_modules[\\/]/;
/** A script has no `import()`, so a module that may call it is left to Node. */
const MAY_IMPORT = /\bimport\s*\(/;

/** Gives a `require` that uses the cache. What anyone else requires, such as the user's modules, Node compiles as ever. */
function installCachedRequire(cache: CompileCache, launcher: NodeJS.Module): NodeJS.Require {
  const sharedProperties = Module.createRequire(launcher.filename);
  let requiresInProgress = 0;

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
    const isDependency = requiresInProgress > 0 && IN_A_PACKAGE.test(filename);
    if (!isDependency || format !== 'commonjs' || MAY_IMPORT.test(source)) return undefined;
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
  return requireFor(launcher, launcher.filename);
}

export = installCachedRequire;
