// The files that hold a `migrator`'s migrations. We never read their format, and only notice when they change.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { displayPath } from '../../config/files.js';
import type { ProjectConfig } from '../../config/project-config.js';
import { settingsError } from '../../config/settings.js';
import { isDatabaseName, sourceFilesAt } from '../../config/source-files.js';

/** The files and folders in `migrator.files`. */
export function migratorPaths({ root, settings }: ProjectConfig): string[] {
  return [settings.migrator?.files ?? []].flat().map((named) => path.resolve(root, named));
}

/** A change would go unnoticed under a path that is misspelt. */
export function checkMigratorPaths(config: ProjectConfig): void {
  const missing = migratorPaths(config).filter((place) => !existsSync(place));
  const faults = missing.map(
    (place) => `seed.migrator.files names ${displayPath(config.root, place)}, but there is no such file or folder.`,
  );
  if (faults.length > 0) throw settingsError(config.source, faults);
}

export function migratorFiles(config: ProjectConfig): string[] {
  return sourceFilesAt(config, migratorPaths(config)).filter((file) => !isDatabaseName(file));
}

/** The same in every checkout of one release, whatever its line endings. Without `files`, it never changes. */
export function migratorHash(config: ProjectConfig): string {
  const hash = createHash('sha256');
  for (const file of migratorFiles(config)) {
    const name = path.relative(config.root, file).split(path.sep).join('/');
    const content = readFileSync(file, 'latin1').replaceAll('\r\n', '\n');
    hash.update(`${name}\0${content}\0`);
  }
  return hash.digest('hex');
}
