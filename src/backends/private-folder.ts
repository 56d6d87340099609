import { lstatSync, mkdirSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import path from 'node:path';
import { SeedError } from '../errors/seed-error.js';

/** A folder among the temporary files that only this user can read. */
export function privateFolder(): string {
  const user = process.getuid?.();
  const folder = path.join(tmpdir(), `postmigrate-${user ?? userInfo().username}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (user !== undefined && lstatSync(folder).uid !== user) {
    throw new SeedError(`${folder} belongs to another user. Set TMPDIR.`);
  }
  return folder;
}
