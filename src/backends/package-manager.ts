import { existsSync } from 'node:fs';

const LOCK_FILES = { pnpm: 'pnpm-lock.yaml', yarn: 'yarn.lock', bun: 'bun.lock' };

/** The one whose lock file is here, or else the one that started this process. */
export function packageManager(): string {
  const locked = Object.entries(LOCK_FILES).find(([, file]) => existsSync(file))?.[0];
  return locked ?? /^(pnpm|yarn|bun)\//.exec(process.env.npm_config_user_agent ?? '')?.[1] ?? 'npm';
}

export function addCommand(name: string): string {
  const manager = packageManager();
  return `${manager} ${manager === 'npm' ? 'install' : 'add'} ${name}`;
}
