import { existsSync } from 'node:fs';

const LOCK_FILES = { pnpm: 'pnpm-lock.yaml', yarn: 'yarn.lock', bun: 'bun.lock' };

/** pnpm, yarn or bun, if its lock file is in the current folder or it started this process. Otherwise npm. */
export function packageManager(): string {
  for (const [manager, lockFile] of Object.entries(LOCK_FILES)) {
    if (existsSync(lockFile)) return manager;
  }
  // Every package manager sets this variable to text such as "pnpm/10.4.1 npm/? node/v22.14.0".
  const userAgent = process.env.npm_config_user_agent;
  return Object.keys(LOCK_FILES).find((manager) => userAgent?.startsWith(`${manager}/`)) ?? 'npm';
}

/** The command that adds a package to the user's project. */
export function installCommandFor(packageName: string): string {
  const manager = packageManager();
  const verb = manager === 'npm' ? 'install' : 'add';
  return `${manager} ${verb} ${packageName}`;
}
