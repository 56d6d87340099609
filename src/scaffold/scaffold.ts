// The commands that write a project's files: init, startapp and makemigration.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { appNamed, findApp } from '../config/apps.js';
import { displayPath, isFile, listFolder } from '../config/files.js';
import { findModule, isModuleName } from '../config/modules.js';
import type { ProjectConfig } from '../config/project-config.js';
import { APP_NAME } from '../config/settings.js';
import { codeOf, SeedError, UsageError } from '../errors/seed-error.js';
import { withApp } from './app-list.js';
import * as templates from './templates.js';

export interface ScaffoldReport {
  created: string[];
  /** Files that were there already, and were left as they are. */
  kept: string[];
  /** What to do now. */
  next: string;
}

/** knex numbers a migration with the time, as YYYYMMDDHHMMSS. */
const TIMESTAMP_DIGITS = 14;
const COUNTER_DIGITS = 4;

/** `exports = …` or `exports.up = …` */
const COMMONJS_EXPORT = /\bexports(\.\w+)?\s*=/;

/** Writes a file unless it exists, and says whether it did. */
function createFile(file: string, text: string): boolean {
  mkdirSync(path.dirname(file), { recursive: true });
  // A module under another extension would be hidden by the new one.
  const stem = file.slice(0, -path.extname(file).length);
  if (isModuleName(file) && findModule(stem)) return false;
  try {
    writeFileSync(file, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

/** `files` maps paths, which start at `root`, to their text. */
function createFiles(root: string, files: Record<string, string>): Omit<ScaffoldReport, 'next'> {
  const created: string[] = [];
  const kept: string[] = [];
  for (const [name, text] of Object.entries(files)) {
    const file = path.resolve(root, name);
    if (createFile(file, text)) created.push(displayPath(root, file));
    else kept.push(displayPath(root, file));
  }
  return { created, kept };
}

/** The style of an existing module, for a new one to follow. */
function styleOf(file: string | undefined): templates.ModuleStyle {
  if (file === undefined) return { extension: '.ts', commonJs: false };
  const extension = path.extname(file);
  if (!extension.endsWith('js')) return { extension, commonJs: false };
  const commonJs = extension === '.cjs' || COMMONJS_EXPORT.test(readFileSync(file, 'utf8'));
  return { extension, commonJs };
}

/** The extension that makes a JavaScript file in this folder an ES module. */
function esModuleExtension(folder: string): string {
  const manifest = path.join(folder, 'package.json');
  const isModulePackage = isFile(manifest) && /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8'));
  return isModulePackage ? '.js' : '.mjs';
}

/** Writes a small project that works, in TypeScript unless `js` is set. A folder that has a knexfile is left alone. */
export function init(folder: string, { js }: { js?: boolean }): ScaffoldReport {
  const knexfile = findModule(path.join(folder, 'knexfile'));
  if (knexfile) {
    return {
      created: [],
      kept: [path.basename(knexfile)],
      next: 'A knex project needs nothing more. Run: seed migrate',
    };
  }
  const extension = js ? esModuleExtension(folder) : '.ts';
  const style = { extension, commonJs: false };
  const files = createFiles(folder, {
    [`knexfile${extension}`]: templates.knexfile(style),
    [`migrations/blog/0001_initial${extension}`]: templates.migration(style, templates.FIRST_MIGRATION),
    'sql/blog/tag.sql': templates.FIRST_HOOK,
    'seeds/blog/initial_data.yaml': templates.FIRST_FIXTURE,
    [`seeds/blog/management${extension}`]: templates.management(style, 'blog'),
  });
  return { ...files, next: 'Now run: seed migrate' };
}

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

/** A title with an underscore in place of whatever a file's name should not hold. */
function slugOf(title: string): string {
  const joined = title.replace(/[^\p{L}\d_-]+/gu, '_');
  return joined.replace(/^_+|_+$/g, '');
}

/** The migration in these folders whose name sorts last. */
function lastMigration(folders: string[]): string | undefined {
  const files = folders.flatMap((folder) => {
    const names = listFolder(folder).filter(isModuleName);
    return names.map((name) => path.join(folder, name));
  });
  files.sort((a, b) => (path.basename(a) < path.basename(b) ? -1 : 1));
  return files.at(-1);
}

/** The number after `last`, with as many digits. After a timestamp that is the present time, if it is later. */
function nextNumber(last: string): string {
  const following = String(BigInt(last) + 1n).padStart(last.length, '0');
  if (last.length !== TIMESTAMP_DIGITS) return following;
  const now = new Date().toISOString().replace(/\D/g, '').slice(0, TIMESTAMP_DIGITS);
  return now > following ? now : following;
}

/**
 * Writes an empty migration, which follows the app's last one in its language and its numbering. A project that is one
 * app shares its history with knex, and so starts with knex's timestamps.
 */
export function makemigration(
  { root, knexfile, apps, singleApp }: ProjectConfig,
  appName: string,
  title: string,
): ScaffoldReport {
  const app = findApp(apps, appName);
  const slug = slugOf(title);
  if (!slug) throw new UsageError('Give the migration a name of letters and digits.');

  const last = lastMigration(app.migrationDirs);
  const lastNumber = last === undefined ? undefined : /^\d+/.exec(path.basename(last))?.[0];
  const zero = '0'.repeat(singleApp ? TIMESTAMP_DIGITS : COUNTER_DIGITS);
  const style = styleOf(last ?? knexfile);
  const folder = app.migrationDirs.at(-1) ?? root;
  const file = path.join(folder, `${nextNumber(lastNumber ?? zero)}_${slug}${style.extension}`);

  const tablePrefix = singleApp ? '' : `${app.name}_`;
  const text = templates.migration(style, templates.emptyMigration(tablePrefix));
  return { ...createFiles(root, { [file]: text }), next: 'Fill it in, then run: seed migrate' };
}
