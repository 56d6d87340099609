import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { appNamed } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import { APP_NAME } from '../config/settings.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { withApp } from './app-list.js';
import { createFiles, styleOf, type ScaffoldReport } from './files.js';
import * as templates from './templates.js';

/** Makes an app's folders, and adds it to the knexfile where that can be done safely. */
export function startapp({ root, knexfile, apps, singleApp }: ProjectConfig, name: string): ScaffoldReport {
  if (!APP_NAME.test(name)) {
    throw new UsageError(`"${name}" cannot be an app's name. Use letters, digits, "_" and "-".`);
  }
  if (!knexfile) throw new SeedError('There is no knexfile here. Run seed init first.', { code: 'SEED_SETTINGS' });
  if (singleApp) {
    throw new SeedError(
      'This project is one app. Give the knexfile a seed.apps list first, as "From one app to several" in the manual shows.',
      { code: 'SEED_SETTINGS' },
    );
  }
  if (appNamed(apps, name)) throw new SeedError(`The app ${name} exists already.`, { code: 'SEED_USAGE' });

  const style = styleOf(knexfile);
  const editedKnexfile = withApp(readFileSync(knexfile, 'utf8'), name);
  const files = createFiles(root, {
    [`migrations/${name}/.gitkeep`]: '',
    [`sql/${name}/.gitkeep`]: '',
    [`seeds/${name}/management${style.extension}`]: templates.management(style, name),
  });
  const knexfileName = path.basename(knexfile);
  const command = `seed makemigration ${name} initial`;
  if (editedKnexfile === undefined) {
    return { ...files, next: `Add '${name}' to seed.apps in ${knexfileName}, then run: ${command}` };
  }
  writeFileSync(knexfile, editedKnexfile);
  return { ...files, next: `Added ${name} to the apps in ${knexfileName}. Now run: ${command}` };
}
