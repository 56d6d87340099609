// Lists a project's own files, without what running the application writes among them.
import { realpathSync } from 'node:fs';
import path from 'node:path';
import { isFile, isFolder, listFolder } from './files.js';
import type { ProjectConfig } from './project-config.js';

/** Logs, and what stands beside a SQLite database that is in use. */
const BY_PRODUCT = /(\.log(\.\d+)?|\.seed-lock|-(wal|shm|journal))$/;

export const isDatabaseName = (file: string): boolean => /\.(sqlite3?|db)$/.test(file);

/** `ancestors` are the real paths of the folders above, since a link may lead back to one of them. */
function filesAt(place: string, ancestors: string[] = []): string[] {
  if (!isFolder(place)) return isFile(place) ? [place] : [];
  const realPath = realpathSync(place);
  if (ancestors.includes(realPath)) return [];
  const names = listFolder(place).filter((name) => name !== 'node_modules');
  return names.flatMap((name) => filesAt(path.join(place, name), [...ancestors, realPath]));
}

function configuredDatabase({ root, knex }: ProjectConfig): string | undefined {
  const { filename } = (knex.connection ?? {}) as { filename?: unknown };
  return typeof filename === 'string' ? path.resolve(root, filename) : undefined;
}

/** Those of `places` that are files, and the files below those that are folders. */
export function sourceFilesAt(config: ProjectConfig, places: string[]): string[] {
  const database = configuredDatabase(config);
  return places.flatMap((place) => filesAt(place)).filter((file) => file !== database && !BY_PRODUCT.test(file));
}
