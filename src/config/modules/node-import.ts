import { pathToFileURL } from 'node:url';
import { codeOf } from '../../errors/seed-error.js';
import { dependsOnPackages, nodeRequire, type UserModule } from './graph.js';

/** Node keeps an ES module for the life of the process, so each later version needs an address of its own. */
export function urlOf({ file, version }: UserModule): string {
  const url = pathToFileURL(file).href;
  return version === 0 ? url : `${url}?version=${version}`;
}

/** These releases of Node print a warning when an ES module is required. */
const WARNING_RELEASES = /^(22\.12|23\.[0-4])\./;

const nodeRequiresEsm =
  process.features.require_module &&
  !WARNING_RELEASES.test(process.versions.node) &&
  process.versions.pnp === undefined;

/** A tool such as tsx adds extensions to `require`, and would turn an ES module into a second, CommonJS instance. */
function isRequireUnchanged(): boolean {
  const extensions = Reflect.get(nodeRequire, 'extensions') as object;
  return Object.keys(extensions).join() === '.js,.json,.node';
}

/** How `require` turns down a module that has a top-level `await`, or that is being imported at that moment. */
const NEEDS_IMPORT = /^ERR_(REQUIRE_(ASYNC_MODULE|CYCLE_MODULE|ESM_RACE_CONDITION)|INTERNAL_ASSERTION)$/;

/**
 * Has Node run a module, and gives its exports. `require` takes a third of the time of `import()`, and gives the same
 * instance of an ES module. It passes over the program's loader hooks, though, which a package may need.
 */
export async function importWithNode(module: UserModule): Promise<unknown> {
  if (!module.isEsm) return nodeRequire(module.file);
  if (nodeRequiresEsm && module.version === 0 && !dependsOnPackages(module) && isRequireUnchanged()) {
    try {
      return nodeRequire(module.file);
    } catch (error) {
      if (!NEEDS_IMPORT.test(codeOf(error) ?? '')) throw error;
    }
  }
  return import(urlOf(module));
}
