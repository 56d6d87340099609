// better-sqlite3 is a compiled addon. An installer may skip its build, or choose a release that this Node cannot run.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { codeOf, messageOf, SeedError } from '../../errors/seed-error.js';
import { installCommandFor, packageManager } from '../package-manager.js';

const NO_BINARY = /Could not locate the bindings file|NODE_MODULE_VERSION|better_sqlite3\.node|did not self-register/;

/** Release 13 comes with its binaries, and needs Node 22. Release 12 builds or fetches one when it is installed. */
const CAN_RUN_RELEASE_13 = parseInt(process.versions.node) >= 22;

export function installCommand(): string {
  if (CAN_RUN_RELEASE_13) return installCommandFor('better-sqlite3');
  const command = installCommandFor('better-sqlite3@12');
  // pnpm runs no install script unless it is told to.
  return packageManager() === 'pnpm' ? `${command} --allow-build=better-sqlite3` : command;
}

function rebuildCommand(manager: string): string {
  if (manager === 'pnpm') return 'pnpm approve-builds (choose better-sqlite3), then pnpm rebuild better-sqlite3';
  if (manager === 'bun') return 'bun pm trust better-sqlite3';
  return 'npm rebuild better-sqlite3 --ignore-scripts=false';
}

/** pnpm keeps packages under a folder of this name, which shows in the paths that the driver's error lists. */
const PNPM_FOLDER = /[\\/]\.pnpm[\\/]/;

/** The error to give in place of the driver's, if its binary is missing or was built for another Node. */
export function explainMissingBinary(error: unknown): SeedError | undefined {
  const message = messageOf(error);
  if (codeOf(error) !== 'ERR_DLOPEN_FAILED' && !NO_BINARY.test(message)) return undefined;
  const manager = PNPM_FOLDER.test(message) ? 'pnpm' : packageManager();
  return new SeedError(`better-sqlite3 has no binary for this Node. Run: ${rebuildCommand(manager)}`, {
    code: 'SEED_CONNECTION',
    cause: error,
  });
}

/** The version of the copy that knex has loaded, which is found by its exports among the loaded modules. */
function loadedVersion(driver: unknown): string | undefined {
  const modules = Object.values(createRequire(process.execPath).cache);
  const file = modules.find((module) => module?.exports === driver)?.filename;
  const packageFolder = file && /^.*[\\/]better-sqlite3(?=[\\/])/.exec(file)?.[0];
  if (!packageFolder) return undefined;
  const manifest = readFileSync(path.join(packageFolder, 'package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

/** On a Node that is too old for it, release 13 crashes the process as soon as a database is opened. */
export function checkDriver(driver: unknown): void {
  if (CAN_RUN_RELEASE_13) return;
  const version = loadedVersion(driver);
  if (version === undefined || parseInt(version) < 13) return;
  throw new SeedError(`better-sqlite3 ${version} needs Node 22 or later. Upgrade Node, or run: ${installCommand()}`, {
    code: 'SEED_CONNECTION',
  });
}
