// Compiles and runs one module. Left to itself, jiti tries each JavaScript import in Node and runs it again after any
// error, so the imports of a compiled module are handed to the caller instead.
import { readFileSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import type { Jiti, ModuleCache, TransformOptions } from 'jiti';
import { COMPILED_MODULE_FUNCTION } from '../handlers/calling-module.js';
import { isUserModule } from './resolve.js';

/** Loads the user's files for a compiled module. Each function gives the exports of the file at a real path. */
export interface ImportHooks {
  import(file: string): Promise<unknown>;
  require(file: string): unknown;
}

/** A virtual module, from which compiled code gets its `require` and its `import`. */
const LINKER = 'postmigrate:linker';
/** A virtual module that holds the exports which are being handed to compiled code. */
const LOADED = 'postmigrate:loaded';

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

/** Puts code in a function whose parameters hide jiti's own importers. Every line keeps its number. */
function withOwnImporters(code: string, { async }: TransformOptions): string {
  const header = `${async ? 'async ' : ''}function ${COMPILED_MODULE_FUNCTION}(require, jitiImport)`;
  return `return (${header} {${code}\n}).apply(this, require('${LINKER}').link(require));`;
}

/** The real path of the user's module that `specifier` names. A built-in module, a package or JSON has none. */
function userModuleFor(specifier: string, resolve: (specifier: string) => string): string | undefined {
  if (specifier === 'postmigrate' || isBuiltin(specifier)) return undefined;
  try {
    const resolved = resolve(specifier);
    const file = realpathSync.native(resolved.startsWith('file:') ? fileURLToPath(resolved) : resolved);
    return isUserModule(file) ? file : undefined;
  } catch {
    // jiti reports a missing module when it is asked to load it.
    return undefined;
  }
}

/** A compiled module's `require` and `import`, made from those that jiti would have given it. */
function importersFor(jiti: Jiti, hooks: ImportHooks, virtualModules: Record<string, unknown>): unknown[] {
  const requireWithJiti: (specifier: string) => unknown = jiti;
  // As a virtual module, the exports get the handling of `default` that jiti's compiled code expects.
  const withInterop = (exports: unknown): unknown => {
    virtualModules[LOADED] = exports;
    return requireWithJiti(LOADED);
  };
  const requireModule = (specifier: string): unknown => {
    const file = userModuleFor(specifier, (name) => jiti.esmResolve(name, { conditions: ['node', 'require'] }));
    return file === undefined ? requireWithJiti(specifier) : withInterop(hooks.require(file));
  };
  const importModule = async (specifier: string): Promise<unknown> => {
    const file = userModuleFor(specifier, (name) => jiti.esmResolve(name));
    return file === undefined ? jiti.import(specifier) : withInterop(await hooks.import(file));
  };
  return [Object.assign(requireModule, jiti), importModule];
}

export class Compiler {
  private constructor(
    private readonly createJiti: (typeof import('jiti'))['createJiti'],
    /** The instance that compiles, and keeps its results on disk. */
    private readonly babel: Jiti,
    private readonly ownPackage: unknown,
  ) {}

  static async create(): Promise<Compiler> {
    const { jitiFactory } = await import('./jiti.js');
    const createJiti = await jitiFactory();
    // A compiled module gets this copy of the package, so a project can be run by one that it has not installed.
    // The user's code stands above every layer, which is why this one import points upwards.
    const ownPackage = await import('../../index.js');
    // It is given only absolute paths, so it makes no difference where it is said to be called from.
    const babel = createJiti(process.execPath, { interopDefault: true });
    return new Compiler(createJiti, babel, ownPackage);
  }

  canResolve(specifier: string, importer: string): boolean {
    if (specifier === 'postmigrate') return true;
    return Boolean(this.babel.esmResolve(specifier, { parentURL: pathToFileURL(importer).href, try: true }));
  }

  /** Runs a module that may have a top-level `await`, and gives its exports. */
  async import(file: string, hooks: ImportHooks): Promise<unknown> {
    const source = readFileSync(file, 'utf8');
    const code = source.length > BABEL_MAX_LENGTH ? await compileWithSucrase(source) : undefined;
    const cache: ModuleCache = {};
    const runner = this.runnerFor(file, hooks, code);
    await runner.evalModule(source, { filename: file, async: true, forceTranspile: true, cache });
    return cache[file]?.exports;
  }

  /** Runs a module to its end at once, and gives its exports. */
  require(file: string, hooks: ImportHooks): unknown {
    const source = readFileSync(file, 'utf8');
    const cache: ModuleCache = {};
    const runner = this.runnerFor(file, hooks);
    runner.evalModule(source, { filename: file, async: false, forceTranspile: true, cache });
    return cache[file]?.exports;
  }

  /** A jiti instance for running one module. `code` is that module, if it has been compiled already. */
  private runnerFor(file: string, hooks: ImportHooks, code?: string): Jiti {
    const virtualModules: Record<string, unknown> = { postmigrate: this.ownPackage };
    const transform = (options: TransformOptions): { code: string } => {
      // jiti may also compile a package that the module imports.
      if (options.filename !== file) return { code: this.babel.transform(options) };
      return { code: withOwnImporters(code ?? this.babel.transform(options), options) };
    };
    virtualModules[LINKER] = { link: (jiti: Jiti) => importersFor(jiti, hooks, virtualModules) };
    return this.createJiti(process.execPath, {
      interopDefault: true,
      fsCache: false,
      moduleCache: true,
      virtualModules,
      transform,
    });
  }
}
