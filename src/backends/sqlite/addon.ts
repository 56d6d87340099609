// better-sqlite3 is a compiled addon. An installer may skip its build, or choose a release that this Node cannot run.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { codeOf, messageOf, SeedError } from '../../errors/seed-error.js';
import { addCommand, packageManager } from '../package-manager.js';

const NO_BINARY = /Could not locate the bindings file|NODE_MODULE_VERSION|better_sqlite3\.node|did not self-register/;

/** Release 13 comes with its binaries, and needs Node 22. Release 12 builds or fetches one when it is installed. */
const CAN_RUN_13 = parseInt(process.versions.node) >= 22;

export function installCommand(): string {
  if (CAN_RUN_13) return addCommand('better-sqlite3');
  return addCommand('better-sqlite3@12') + (packageManager() === 'pnpm' ? ' --allow-build=better-sqlite3' : '');
}

function rebuildCommand(manager: string): string {
  if (manager === 'pnpm') return 'pnpm approve-builds (choose better-sqlite3), then pnpm rebuild better-sqlite3';
  if (manager === 'bun') return 'bun pm trust better-sqlite3';
  return 'npm rebuild better-sqlite3 --ignore-scripts=false';
}

/** The error to give in place of the driver's, if its binary is missing or was built for another Node. */
export function explainMissingBinary(error: unknown): SeedError | undefined {
  const message = messageOf(error);
  if (codeOf(error) !== 'ERR_DLOPEN_FAILED' && !NO_BINARY.test(message)) return undefined;
  const command = rebuildCommand(/[\\/]\.pnpm[\\/]/.test(message) ? 'pnpm' : packageManager());
  return new SeedError(`better-sqlite3 has no binary for this Node. Run: ${command}`, { cause: error });
}

/** On a Node that is too old for it, release 13 crashes the process as soon as a database is opened. */
export function checkDriver(driver: unknown): void {
  if (CAN_RUN_13) return;
  const modules = Object.values(createRequire(process.execPath).cache);
  const file = modules.find((module) => module?.exports === driver)?.filename;
  const home = file && /^.*[\\/]better-sqlite3(?=[\\/])/.exec(file)?.[0];
  if (!home) return;
  const { version } = JSON.parse(readFileSync(path.join(home, 'package.json'), 'utf8')) as { version: string };
  if (parseInt(version) < 13) return;
  throw new SeedError(`better-sqlite3 ${version} needs Node 22 or later. Upgrade Node, or run: ${installCommand()}`);
}
