// The compiler is loaded inside jiti's `transform`, which cannot wait for an import.
/* eslint-disable @typescript-eslint/no-require-imports */

/** A bundler would add megabytes for a name that stood in the call itself. */
const PACKAGE = ['typescript'].join();

/** Gives nothing in a bundle that runs with no packages beside it. */
function loadTypeScript(): typeof import('typescript') | undefined {
  try {
    return require(PACKAGE) as typeof import('typescript');
  } catch {
    return undefined;
  }
}

export = loadTypeScript;
