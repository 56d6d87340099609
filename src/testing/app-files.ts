// Lists the files in an app's folders, any of which a migration or a handler may read.
import { realpathSync } from 'node:fs';
import path from 'node:path';
import type { App } from '../config/apps.js';
import { isFile, isFolder, isInside, listFolder } from '../config/files.js';
import type { ProjectConfig } from '../config/project-config.js';

/** Logs, and what stands beside a SQLite database that is in use. */
const BY_PRODUCT = /(\.log(\.\d+)?|\.seed-lock|-(wal|shm|journal))$/;
const DATABASE = /\.(sqlite3?|db)$/;

/** `ancestors` are the real paths of the folders above, since a link may lead back to one of them. */
function filesUnder(folder: string, ancestors: string[] = []): string[] {
  if (!isFolder(folder)) return [];
  const realPath = realpathSync(folder);
  if (ancestors.includes(realPath)) return [];
  const names = listFolder(folder).filter((name) => name !== 'node_modules');
  return names.flatMap((name) => {
    const entry = path.join(folder, name);
    return isFile(entry) ? [entry] : filesUnder(entry, [...ancestors, realPath]);
  });
}

function configuredDatabase({ root, knex }: ProjectConfig): string | undefined {
  const { filename } = (knex.connection ?? {}) as { filename?: unknown };
  return typeof filename === 'string' ? path.resolve(root, filename) : undefined;
}

/** Leaves out what running the application writes, which would make every template outdated at once. */
export function filesOfApp(config: ProjectConfig, app: App): string[] {
  const schemaFiles = [...app.migrationDirs, app.hookDir].flatMap((folder) => filesUnder(folder));
  // The `management` module is in the app's root, if it has one. The project's own root is no app's folder.
  const folders = [...app.fixtureDirs, path.dirname(app.management)].filter((folder) => !isInside(folder, config.root));
  const otherFiles = folders.flatMap((folder) => filesUnder(folder)).filter((file) => !DATABASE.test(file));
  const database = configuredDatabase(config);
  return [...schemaFiles, ...otherFiles].filter((file) => file !== database && !BY_PRODUCT.test(file));
}
