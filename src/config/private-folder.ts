import { lstatSync, mkdirSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import path from 'node:path';
import { SeedError } from '../errors/seed-error.js';

/** A folder among the temporary files that only this user can read. */
export function privateFolder(): string {
  // Windows has no user ids.
  const userId = process.getuid?.();
  const folder = path.join(tmpdir(), `postmigrate-${userId ?? userInfo().username}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (userId !== undefined && lstatSync(folder).uid !== userId) {
    throw new SeedError(`${folder} belongs to another user. Set TMPDIR.`, { code: 'SEED_SETTINGS' });
  }
  return folder;
}
