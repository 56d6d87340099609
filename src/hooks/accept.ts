// To accept a hook is to record its present text as done, without running it: an edit to a `once` hook, or a hook that
// someone has finished by hand.
import path from 'node:path';
import { displayPath } from '../config/files.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { Context } from '../models/context.js';
import type { View } from '../run/run.js';
import { asItLastRan, projectHooks, type Hook } from './hook.js';

const forShell = (word: string): string => (/^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export const acceptCommand = ({ shown }: Hook): string => `seed migrate --accept-hook ${forShell(shown)}`;

export function editedWarning(hook: Hook): string {
  return `${hook.shown} has been edited since it ran, and does not run again. Add "-- seed:run on-change" to run it, or accept the edit with ${acceptCommand(hook)}`;
}

/** Whether an earlier run died in one of these hooks, or in the `down` part that was stored for it. */
export function coversInterruption({ records }: View, accepted: string[]): boolean {
  const file = records.interrupted?.file;
  return accepted.some((shown) => file === shown || file === asItLastRan(shown));
}

/** The named hooks' paths, as messages show them. A name may start at the current folder or at the project's root. */
export function resolveHookFiles(context: Context, names: string[]): string[] {
  if (names.length === 0) return [];
  const { cwd, root } = context.config;
  const files = projectHooks(context).map(({ shown }) => shown);
  return names.map((name) => {
    const candidates = [cwd, root].map((folder) => displayPath(root, path.resolve(folder, name)));
    const file = candidates.find((candidate) => files.includes(candidate));
    if (file !== undefined) return file;
    throw new SeedError(`There is no hook "${name}" for this database.${suggest(name, files)}`, { code: 'SEED_USAGE' });
  });
}
