import path from 'node:path';
import type { Knex } from 'knex';
import { groupBy } from '../collections/group-by.js';
import type { App } from '../config/apps.js';
import { displayPath, listFiles } from '../config/files.js';
import { importModule, isModuleName, MODULE_EXTENSIONS, namedExport, type Exports } from '../config/modules.js';
import type { ProjectConfig } from '../config/project-config.js';
import { SeedError } from '../errors/seed-error.js';

export interface MigrationFile {
  app: App;
  /** Without an extension, so that a compiled migration is the same one. */
  name: string;
  /** What knex's own history calls it. */
  fullName: string;
  /** Its path, as messages show it. */
  shown: string;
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

/** Source wins over what it was compiled to. */
const extensionRank = (fileName: string): number => MODULE_EXTENSIONS.indexOf(path.extname(fileName));

function filesInFolder({ root, knex }: ProjectConfig, app: App, folder: string): MigrationFile[] {
  const extensions = knex.migrations?.loadExtensions;
  const isWanted = (fileName: string): boolean =>
    isModuleName(fileName) && (!extensions || extensions.includes(path.extname(fileName)));
  const shownFolder = displayPath(root, folder);
  const files = [...groupBy(listFiles(folder).filter(isWanted), withoutExtension)].map(([name, spellings]) => {
    const [fullName] = spellings.sort((a, b) => extensionRank(a) - extensionRank(b));
    const shown = shownFolder ? `${shownFolder}/${fullName}` : fullName;
    return { app, name, fullName, shown, load: () => importModule(root, path.join(folder, fullName)) };
  });
  return files.sort(byFullName);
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
    return { app, name: withoutExtension(fullName), fullName, shown: fullName, load };
  });
}

async function filesOfApp(config: ProjectConfig, app: App): Promise<MigrationFile[]> {
  const { migrationSource, loadExtensions = MODULE_EXTENSIONS, sortDirsSeparately } = config.knex.migrations ?? {};
  if (migrationSource && config.singleApp) return filesInSource(migrationSource, app, loadExtensions);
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

export async function findMigrations(config: ProjectConfig): Promise<MigrationFiles> {
  const files: MigrationFiles = new Map();
  for (const app of config.apps) files.set(app, await filesOfApp(config, app));
  return files;
}

export async function loadMigration(file: MigrationFile, { knex }: ProjectConfig): Promise<MigrationModule> {
  const exports = await file.load();
  const up = namedExport(exports, 'up');
  const down = namedExport(exports, 'down');
  const config = namedExport(exports, 'config') as { transaction?: boolean } | undefined;
  if (typeof up !== 'function') {
    throw new SeedError(`${file.shown} exports no up function.`, { code: 'SEED_MIGRATION', file: file.shown });
  }
  return {
    up: up as MigrationModule['up'],
    down: typeof down === 'function' ? (down as MigrationModule['up']) : undefined,
    transactional: config?.transaction ?? !knex.migrations?.disableTransactions,
  };
}
