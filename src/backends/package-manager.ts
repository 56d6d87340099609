import { existsSync } from 'node:fs';

const LOCK_FILES = { pnpm: 'pnpm-lock.yaml', yarn: 'yarn.lock', bun: 'bun.lock' };

/** The package manager whose lock file is in the current folder, or else the one that started this process. */
export function packageManager(): string {
  for (const [manager, lockFile] of Object.entries(LOCK_FILES)) {
    if (existsSync(lockFile)) return manager;
  }
  // Each sets this variable to text such as "pnpm/10.4.1 npm/? node/v22.14.0".
  const userAgent = process.env.npm_config_user_agent;
  return Object.keys(LOCK_FILES).find((manager) => userAgent?.startsWith(`${manager}/`)) ?? 'npm';
}

/** The command that adds a package to the user's project. */
export function addCommand(packageName: string): string {
  const manager = packageManager();
  const verb = manager === 'npm' ? 'install' : 'add';
  return `${manager} ${verb} ${packageName}`;
}
