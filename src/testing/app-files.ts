// Lists the files in an app's folders, any of which a migration or a handler may read.
import path from 'node:path';
import type { App } from '../config/apps.js';
import { isInside } from '../config/files.js';
import type { ProjectConfig } from '../config/project-config.js';
import { isDatabaseName, sourceFilesAt } from '../config/source-files.js';

export function filesOfApp(config: ProjectConfig, app: App): string[] {
  const schemaFiles = sourceFilesAt(config, [...app.migrationDirs, app.hookDir]);
  // The `management` module is in the app's root, if it has one. The project's own root is no app's folder.
  const folders = [...app.fixtureDirs, path.dirname(app.management)].filter((folder) => !isInside(folder, config.root));
  return [...schemaFiles, ...sourceFilesAt(config, folders).filter((file) => !isDatabaseName(file))];
}
