import path from 'node:path';
import type { Knex } from 'knex';
import { groupBy } from '../collections/group-by.js';
import type { App } from '../config/apps.js';
import { displayPath, isFile, listFolder } from '../config/files.js';
import { importModule, isModuleName, MODULE_EXTENSIONS, namedExport, type Exports } from '../config/modules.js';
import type { ProjectConfig } from '../config/project-config.js';
import { SeedError } from '../errors/seed-error.js';

export interface MigrationFile {
  app: App;
  /** Without an extension, so that a compiled migration is the same one. */
  name: string;
  /** What knex's own history calls it. */
  fullName: string;
  shown: string;
  load(): Promise<Exports>;
}

export interface MigrationModule {
  up(knex: Knex): unknown;
  down?: (knex: Knex) => unknown;
  transactional: boolean;
}

export const withoutExtension = (name: string): string => name.replace(/\.[cm]?[jt]s$/, '');

const byFullName = (a: MigrationFile, b: MigrationFile): number => (a.fullName < b.fullName ? -1 : 1);

function inFolder({ root, knex }: ProjectConfig, app: App, folder: string): MigrationFile[] {
  const extensions = knex.migrations?.loadExtensions;
  const names = listFolder(folder).filter(
    (name) =>
      isModuleName(name) && (!extensions || extensions.includes(path.extname(name))) && isFile(path.join(folder, name)),
  );
  const rank = (name: string): number => MODULE_EXTENSIONS.indexOf(path.extname(name));
  // Source wins over what it was compiled to.
  return [...groupBy(names, withoutExtension)].map(([name, same]) => {
    const [fullName] = same.sort((a, b) => rank(a) - rank(b));
    const file = path.join(folder, fullName);
    return { app, name, fullName, shown: displayPath(root, file), load: () => importModule(root, file) };
  });
}

async function fromSource(
  source: Knex.MigrationSource<unknown>,
  app: App,
  extensions: readonly string[],
): Promise<MigrationFile[]> {
  return (await source.getMigrations(extensions)).map((migration) => {
    const fullName = source.getMigrationName(migration);
    const load = async (): Promise<Exports> => (await source.getMigration(migration)) as unknown as Exports;
    return { app, name: withoutExtension(fullName), fullName, shown: fullName, load };
  });
}

/** An app's migrations, in the order in which they run. */
export async function migrationsOf(config: ProjectConfig, app: App): Promise<MigrationFile[]> {
  const { migrationSource, loadExtensions = MODULE_EXTENSIONS, sortDirsSeparately } = config.knex.migrations ?? {};
  if (migrationSource && config.singleApp) return fromSource(migrationSource, app, loadExtensions);
  const files = app.migrationDirs.flatMap((folder) => inFolder(config, app, folder).sort(byFullName));
  const twice = [...groupBy(files, ({ name }) => name).values()].find((same) => same.length > 1);
  if (twice) throw new SeedError(`Two migrations have one name: ${twice.map(({ shown }) => shown).join(' and ')}.`);
  return sortDirsSeparately ? files : files.sort(byFullName);
}

export async function loadMigration(file: MigrationFile, { knex }: ProjectConfig): Promise<MigrationModule> {
  const exports = await file.load();
  const [up, down, config] = ['up', 'down', 'config'].map((name) => namedExport(exports, name));
  if (typeof up !== 'function') throw new SeedError(`${file.shown} exports no up function.`);
  return {
    up: up as MigrationModule['up'],
    down: typeof down === 'function' ? (down as MigrationModule['up']) : undefined,
    transactional:
      (config as { transaction?: boolean } | undefined)?.transaction ?? !knex.migrations?.disableTransactions,
  };
}
