import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import type { Knex } from 'knex';
import { findApp } from '../config/apps.js';
import { listFolder } from '../config/files.js';
import { isModuleName, MODULE_EXTENSIONS } from '../config/modules.js';
import { privateFolder } from '../config/private-folder.js';
import type { ProjectConfig } from '../config/project-config.js';
import { messageOf, SeedError, UsageError } from '../errors/seed-error.js';
import { migrationSourceOf } from '../migrations/files.js';
import { refuseUnderMigrator } from '../migrations/migrator/refuse.js';
import { createFiles, styleOf, type ScaffoldReport } from './files.js';
import { nameAfter } from './numbering.js';
import * as templates from './templates.js';

/** What the first migration follows. A project that is one app shares its history with knex, and so its timestamps. */
const BEFORE_FIRST = { singleApp: '20000101000000', apps: '0000' };

/** A title with an underscore in place of whatever a file's name should not hold. */
function slugOf(title: string): string {
  const joined = title.replace(/[^\p{L}\d_-]+/gu, '_');
  return joined.replace(/^_+|_+$/g, '');
}

/** The migration in these folders whose name sorts last. */
function lastMigration(folders: string[], extensions: readonly string[]): string | undefined {
  const files = folders.flatMap((folder) => {
    const names = listFolder(folder).filter((name) => isModuleName(name) && extensions.includes(path.extname(name)));
    return names.map((name) => path.join(folder, name));
  });
  files.sort((a, b) => (path.basename(a) < path.basename(b) ? -1 : 1));
  return files.at(-1);
}

/** The text of the knexfile's `stub`, in which knex has put its `variables`. */
async function textOfStub(root: string, { stub = '', ...settings }: Knex.MigratorConfig): Promise<string> {
  const { default: createKnex } = await import('knex');
  const { variables } = settings as { variables?: unknown };
  const directory = mkdtempSync(path.join(privateFolder(), 'stub-'));
  const migrations = { directory, stub: path.resolve(root, stub), variables };
  try {
    const file = await createKnex({ client: 'pg', migrations }).migrate.make('stub', migrations);
    return readFileSync(file, 'utf8');
  } catch (cause) {
    throw new SeedError(`migrations.stub could not be used: ${messageOf(cause)}`, { code: 'SEED_SETTINGS', cause });
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

/** The extension that the settings ask for, or else the one that is followed, if knex would load such a file. */
function extensionFor({ extension, loadExtensions }: Knex.MigratorConfig, followed: string): string {
  // knex's `extension` may have a suffix that chooses a stub, as in `ts-schema`.
  const [named] = extension?.split('-') ?? [];
  if (named !== undefined) return `.${named}`;
  if (!loadExtensions || loadExtensions.includes(followed)) return followed;
  return loadExtensions.find((each) => isModuleName(`migration${each}`)) ?? followed;
}

function styleFor({ knex, knexfile }: ProjectConfig, last: string | undefined): templates.ModuleStyle {
  const followed = styleOf(last ?? knexfile);
  const extension = extensionFor(knex.migrations ?? {}, followed.extension);
  if (extension === followed.extension) return followed;
  if (!isModuleName(`migration${extension}`)) {
    const problem = `migrations.extension is "${extension.slice(1)}", but seed runs only JavaScript and TypeScript.`;
    throw new SeedError(problem, { code: 'SEED_SETTINGS' });
  }
  return { extension, commonJs: extension === '.cjs' || (extension === '.js' && followed.commonJs) };
}

/** Migrations run in the order of their names, and no number sorts after a name that starts with a letter. */
function nextStep(file: string, last: string | undefined): string {
  const step = 'Fill it in, then run: seed migrate';
  if (last === undefined || path.basename(file) > path.basename(last)) return step;
  return `A new database would run it before ${path.basename(last)}. Rename it if it must come after that.\n${step}`;
}

/** Writes an empty migration, which follows the app's last one in its language and its naming. */
export async function makemigration(config: ProjectConfig, appName: string, title: string): Promise<ScaffoldReport> {
  const { root, apps, singleApp, knex } = config;
  refuseUnderMigrator(config, 'makemigration', "Use that tool's own command.");
  if (migrationSourceOf(config)) {
    const problem = "The migrations come from the knexfile's migrationSource, which would not find a new file.";
    throw new SeedError(`${problem} Add the migration to that source.`, { code: 'SEED_USAGE' });
  }
  const app = findApp(apps, appName);
  const slug = slugOf(title);
  if (!slug) throw new UsageError('Give the migration a name of letters and digits.');

  const last = lastMigration(app.migrationDirs, knex.migrations?.loadExtensions ?? MODULE_EXTENSIONS);
  const now = new Date();
  const following = last === undefined ? undefined : nameAfter(path.parse(last).name, slug, now);
  const name = following ?? nameAfter(singleApp ? BEFORE_FIRST.singleApp : BEFORE_FIRST.apps, slug, now);
  const style = styleFor(config, last);
  const file = path.join(app.migrationDirs.at(-1) ?? root, `${name}${style.extension}`);

  const bodies = templates.emptyMigration(singleApp ? '' : `${app.name}_`);
  const text = knex.migrations?.stub ? await textOfStub(root, knex.migrations) : templates.migration(style, bodies);
  return { ...createFiles(root, { [file]: text }), next: nextStep(file, last) };
}
