import { readdirSync, statSync } from 'node:fs';
import path from 'node:path';
import { codeOf } from '../errors/seed-error.js';

function statOf(file: string): ReturnType<typeof statSync> {
  try {
    return statSync(file, { throwIfNoEntry: false });
  } catch (error) {
    // Nothing can exist at a path that leads through a file, or that is too long.
    const code = codeOf(error);
    if (code === 'ENOTDIR' || code === 'ENAMETOOLONG') return undefined;
    throw error;
  }
}

/** Whether something other than a folder is at this path. A pipe counts. */
export const isFile = (file: string): boolean => statOf(file)?.isDirectory() === false;
export const isFolder = (file: string): boolean => statOf(file)?.isDirectory() === true;

/** A folder's entries by name, without hidden ones. A folder that is absent has none. */
export function listFolder(folder: string): string[] {
  if (!isFolder(folder)) return [];
  return readdirSync(folder)
    .filter((name) => !name.startsWith('.'))
    .sort();
}

/** The same without folders. It asks the system about each entry only if the entry is a link. */
export function listFiles(folder: string): string[] {
  if (!isFolder(folder)) return [];
  const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !name.startsWith('.'));
  const files = entries.filter((entry) => entry.isFile() || isFile(path.join(folder, entry.name)));
  return files.map(({ name }) => name).sort();
}

/** Whether `file` is the folder itself, or lies below it. */
export function isInside(folder: string, file: string): boolean {
  const relative = path.relative(folder, file);
  return !relative.startsWith('..') && !path.isAbsolute(relative);
}

/** A path as messages show it: from the project's root where it lies inside. */
export function displayPath(root: string, file: string): string {
  return isInside(root, file) ? path.relative(root, file).split(path.sep).join('/') : file;
}
