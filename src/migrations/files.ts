import path from 'node:path';
import type { Knex } from 'knex';
import { groupBy } from '../collections/group-by.js';
import type { App } from '../config/apps.js';
import { readOnce } from '../config/file-cache.js';
import { displayPath, isFolder, listFiles } from '../config/files.js';
import { importModule, isModuleName, MODULE_EXTENSIONS, namedExport, type Exports } from '../config/modules.js';
import { otherToolOf } from '../config/other-tools.js';
import type { ProjectConfig } from '../config/project-config.js';
import { settingsError } from '../config/settings.js';
import type { Log } from '../errors/log.js';
import { errorAt, SeedError } from '../errors/seed-error.js';
import type { OfflineContext } from '../models/context.js';

export interface MigrationFile {
  app: App;
  /** Without an extension, so that a compiled migration is the same one. */
  name: string;
  /** What knex's own history calls it. */
  fullName: string;
  /** Its path, as messages show it. */
  shown: string;
  /** Absent for one that a `migrationSource` gives. */
  path?: string;
  /** What knex's callbacks are given for it. */
  inSource: unknown;
  load(): Promise<Exports>;
}

/** Each app's migrations in the order in which they run, with the apps in dependency order. */
export type MigrationFiles = Map<App, MigrationFile[]>;

export interface MigrationModule {
  up(knex: Knex): unknown;
  down?: (knex: Knex) => unknown;
  transactional: boolean;
}

export const withoutExtension = (name: string): string => name.replace(/\.[cm]?[jt]s$/, '');

export const labelOf = ({ app, name }: MigrationFile): string => `${app.name}.${name}`;

const byFullName = (a: MigrationFile, b: MigrationFile): number => (a.fullName < b.fullName ? -1 : 1);

/** For a name that is not hidden. With hundreds of migrations, `path.extname` and `path.join` slow down every run. */
function extensionOf(fileName: string): string {
  const dot = fileName.lastIndexOf('.');
  return dot === -1 ? '' : fileName.slice(dot);
}

/** Source wins over what it was compiled to. */
const extensionRank = (fileName: string): number => MODULE_EXTENSIONS.indexOf(extensionOf(fileName));

/** What knex loads by default, through compilers that its command registers. */
const OTHER_LANGUAGES = ['.co', '.coffee', '.eg', '.iced', '.litcoffee', '.ls'];

function filesInFolder(config: ProjectConfig, app: App, folder: string): MigrationFile[] {
  const { root, knex } = config;
  const shownFolder = displayPath(root, folder);
  const show = (fileName: string): string => (shownFolder ? `${shownFolder}/${fileName}` : fileName);
  const extensions = knex.migrations?.loadExtensions ?? [...MODULE_EXTENSIONS, ...OTHER_LANGUAGES];
  const wanted = listFiles(folder).filter((fileName) => extensions.includes(extensionOf(fileName)));
  const unreadable = wanted.find((fileName) => !MODULE_EXTENSIONS.includes(extensionOf(fileName)));
  if (unreadable !== undefined) {
    const problem = `knex's migrations.loadExtensions takes it for a migration, but seed runs only JavaScript and TypeScript.`;
    throw errorAt({ file: show(unreadable) }, problem, { code: 'SEED_MIGRATION' });
  }

  const directory = namedFolders(config).find((named) => path.resolve(root, named) === folder) ?? `./${shownFolder}`;
  const pathPrefix = path.join(folder, path.sep);
  const files = [...groupBy(wanted.filter(isModuleName), withoutExtension)].map(([name, spellings]): MigrationFile => {
    const [fullName] = spellings.sort((a, b) => extensionRank(a) - extensionRank(b));
    const file = pathPrefix + fullName;
    const inSource = { file: fullName, directory };
    return { app, name, fullName, shown: show(fullName), path: file, inSource, load: () => importModule(root, file) };
  });
  return files.sort(byFullName);
}

/** The folders in knex's `migrations.directory`, which a list of apps replaces. */
function namedFolders({ knex, singleApp }: ProjectConfig): string[] {
  return singleApp ? [knex.migrations?.directory ?? []].flat() : [];
}

/** The knexfile's `migrationSource`, if that is where the migrations come from. */
export function migrationSourceOf({ knex, singleApp, apps }: ProjectConfig): Knex.MigrationSource<unknown> | undefined {
  const { migrationSource, directory, sortDirsSeparately, loadExtensions } = knex.migrations ?? {};
  // Beside any of these settings, knex reads the folders and not the source.
  const hasFolderSetting = (directory ?? sortDirsSeparately ?? loadExtensions) !== undefined;
  const readsFolders = hasFolderSetting && apps.some(({ migrationDirs }) => migrationDirs.some(isFolder));
  return singleApp && !readsFolders ? migrationSource : undefined;
}

function checkSettings(config: ProjectConfig, log: Log): void {
  const { knex, root, source, singleApp } = config;
  if (migrationSourceOf(config)) return;
  if (knex.migrations?.migrationSource) {
    const reason = singleApp
      ? 'as under knex, since a setting for folders is given too'
      : 'since each app has its folder';
    log.warn(`${source}: migrations.migrationSource is not used, ${reason}.`);
  }
  const missing = namedFolders(config).filter((folder) => !isFolder(path.resolve(root, folder)));
  const faults = missing.map((folder) => `migrations.directory names ${folder}, but there is no such folder.`);
  if (faults.length > 0) throw settingsError(source, faults);
}

async function filesInSource(
  source: Knex.MigrationSource<unknown>,
  app: App,
  extensions: readonly string[],
): Promise<MigrationFile[]> {
  const migrations = await source.getMigrations(extensions);
  return migrations.map((migration) => {
    const fullName = source.getMigrationName(migration);
    const load = async (): Promise<Exports> => (await source.getMigration(migration)) as unknown as Exports;
    return { app, name: withoutExtension(fullName), fullName, shown: fullName, inSource: migration, load };
  });
}

async function filesOfApp(config: ProjectConfig, app: App): Promise<MigrationFile[]> {
  const { loadExtensions = MODULE_EXTENSIONS, sortDirsSeparately } = config.knex.migrations ?? {};
  const source = migrationSourceOf(config);
  if (source) return filesInSource(source, app, loadExtensions);
  const files = app.migrationDirs.flatMap((folder) => filesInFolder(config, app, folder));
  const namesakes = [...groupBy(files, ({ name }) => name).values()].find((group) => group.length > 1);
  if (namesakes) {
    const paths = namesakes.map(({ shown }) => shown).join(' and ');
    throw new SeedError(`Two migrations have one name: ${paths}.`, {
      code: 'SEED_MIGRATION',
      file: namesakes[0].shown,
    });
  }
  return sortDirsSeparately ? files : files.sort(byFullName);
}

/** With a `migrator`, no app has any: the files in those folders are that tool's. */
export async function findMigrations({ config, log }: OfflineContext): Promise<MigrationFiles> {
  if (config.settings.migrator) return new Map(config.apps.map((app) => [app, []]));
  checkSettings(config, log);
  const files: MigrationFiles = new Map();
  for (const app of config.apps) {
    files.set(app, await readOnce(config, ['migrations', app.name], () => filesOfApp(config, app)));
  }
  return files;
}

/** Given knex, another tool's migration would fail half way, or do nothing and be recorded. */
export function refuseOtherTools(config: ProjectConfig, files: MigrationFile[]): void {
  for (const file of files) {
    const source = file.path;
    const tool = source === undefined ? undefined : readOnce(config, ['tool', source], () => otherToolOf(source));
    if (tool === undefined) continue;
    const problem = `this is a migration for ${tool}, not for knex. To have that tool make the schema, set seed.migrator.`;
    throw errorAt({ file: file.shown }, problem, { code: 'SEED_MIGRATION' });
  }
}

export async function loadMigration(file: MigrationFile, project: ProjectConfig): Promise<MigrationModule> {
  const exports = await readOnce(project, ['migration', labelOf(file)], () => file.load());
  const up = namedExport(exports, 'up');
  const down = namedExport(exports, 'down');
  const config = namedExport(exports, 'config') as { transaction?: boolean } | undefined;
  if (typeof up !== 'function') {
    throw new SeedError(`${file.shown} exports no up function.`, { code: 'SEED_MIGRATION', file: file.shown });
  }
  return {
    up: up as MigrationModule['up'],
    down: typeof down === 'function' ? (down as MigrationModule['up']) : undefined,
    transactional: config?.transaction ?? !project.knex.migrations?.disableTransactions,
  };
}
