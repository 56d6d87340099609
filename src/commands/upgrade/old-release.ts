// Installs the project as an earlier commit has it.
import { realpathSync } from 'node:fs';
import path from 'node:path';
import { environmentSettings } from '../../config/environments.js';
import { displayPath, isFile, isFolder } from '../../config/files.js';
import { knexfileIn } from '../../config/knexfile.js';
import { findModule } from '../../config/modules.js';
import { loadProjectConfig, type ConfigOptions, type ProjectConfig } from '../../config/project-config.js';
import { SOURCE_WITHOUT_FILE } from '../../config/settings.js';
import { Log } from '../../errors/log.js';
import { messageOf, SeedError } from '../../errors/seed-error.js';
import { migratorPaths } from '../../migrations/migrator/files.js';
import type { Context } from '../../models/context.js';
import { migrate } from '../migrate.js';
import { Checkout } from './checkout.js';
import { Repository } from './repository.js';
import { withHistoryIn } from '../../install/throwaway.js';

/** How the working tree's project was opened, as far as the commit's must be opened alike. */
export interface OpenOptions extends Pick<ConfigOptions, 'env' | 'knex'> {
  /** The process has no other project. */
  ownsProcess?: boolean;
}

export interface OldRelease {
  /** As the user typed it. */
  ref: string;
  commit: string;
  repository: Repository;
}

/** Finds the commit, and refuses a project whose releases are not in the repository. */
export async function findOldRelease(config: ProjectConfig, ref: string): Promise<OldRelease> {
  const { root, apps, settings } = config;
  const repository = await Repository.around(root);
  const commit = await repository.resolve(ref);
  const places = settings.migrator ? migratorPaths(config) : apps.flatMap(({ migrationDirs }) => migrationDirs);
  for (const folder of places.filter(isFolder)) {
    const real = realpathSync(folder);
    if (real.split(path.sep).includes('node_modules') || !(await repository.isIgnored(real))) continue;
    const problem = `Git ignores ${displayPath(root, folder)}, so no commit has its migrations.`;
    throw new SeedError(`${problem} If they are built, use a knexfile that names their source.`, {
      code: 'SEED_USAGE',
    });
  }
  return { ref, commit, repository };
}

/** Installs the commit in the context's database. If the commit has no project, it warns and installs nothing. */
export async function installOldRelease(context: Context, release: OldRelease, opened: OpenOptions): Promise<void> {
  const { config, log } = context;
  using checkout = new Checkout(release.repository);
  await checkout.fill(release.commit);
  const options = await locateOldProject(config, release, checkout);
  if (!options) {
    log.warn(`${release.ref} has no project where this one is, so the upgrade starts from an empty database.`);
    return;
  }
  try {
    await withProcessRestored(async () => {
      // The command runs users' modules in their project's folder. The library leaves the working folder alone.
      if (opened.ownsProcess) process.chdir(options.cwd);
      const knex = options.knexfile === undefined ? opened.knex : undefined;
      const loaded = await loadProjectConfig({ ...options, knex, env: opened.env, database: config.alias });
      // The working tree may have added the environment.
      const isUnknown = loaded.settings.environments && !environmentSettings(loaded);
      const old = withFoldersIn(checkout, isUnknown ? { ...loaded, env: undefined } : loaded);
      await install(context, withHistoryIn(config.knex.migrations?.schemaName, old));
    });
  } catch (error) {
    throw new SeedError(messageOf(error).replaceAll(checkout.top + path.sep, ''), { cause: error });
  }
}

async function locateOldProject(
  { root, knexfile, source, settings }: ProjectConfig,
  { repository }: OldRelease,
  checkout: Checkout,
): Promise<{ cwd: string; knexfile?: string } | undefined> {
  const realRoot = realpathSync(root);
  const cwd = checkout.pathOf(realRoot);
  if (!isFolder(cwd)) return undefined;
  if (knexfile === undefined || source === SOURCE_WITHOUT_FILE) return { cwd };

  const { base, name } = path.parse(knexfile);
  const current = path.join(realRoot, base);
  if (await repository.isIgnored(current)) checkout.lendFile(current);
  const old = isFile(path.join(cwd, base))
    ? path.join(cwd, base)
    : (findModule(path.join(cwd, name)) ?? knexfileIn(cwd));
  if (old) return { cwd, knexfile: old };
  // A knex project needs no knexfile, and may have got its first since.
  return !settings.migrator && isFolder(path.join(cwd, 'migrations')) ? { cwd } : undefined;
}

/** Settings may name folders by absolute paths, which would give the commit the working tree's files. */
function withFoldersIn({ pathOf }: Checkout, config: ProjectConfig): ProjectConfig {
  const apps = config.apps.map((app) => ({
    ...app,
    migrationDirs: app.migrationDirs.map(pathOf),
    hookDir: pathOf(app.hookDir),
    fixtureDirs: app.fixtureDirs.map(pathOf),
    management: pathOf(app.management),
  }));
  const { settings } = config;
  const migrator = settings.migrator && { ...settings.migrator, files: migratorPaths(config).map(pathOf) };
  return { ...config, apps, fixtureDirs: config.fixtureDirs.map(pathOf), settings: { ...settings, migrator } };
}

/** Of the commit's knex configuration, only what its migrations depend on is used, and nothing that makes a connection. */
async function install({ database: scratch, log }: Context, config: ProjectConfig): Promise<void> {
  const { migrations, seeds, wrapIdentifier, postProcessResponse } = config.knex;
  const database = await scratch.variant({
    migrations,
    seeds,
    wrapIdentifier,
    postProcessResponse,
    seed: config.settings,
  });
  const knex = database.client.config;
  // It is too late to mend what an earlier release is warned of.
  const quiet = new Log(({ message }) => log.detail(message));
  try {
    await config.environment.run(() =>
      migrate({ config: { ...config, knex }, database, log: quiet }, { verbosity: 0 }),
    );
  } finally {
    await database.reclaim();
    await database.close();
  }
}

/** Undoes what `work` does to the working folder and the environment, which the working tree's code would see next. */
async function withProcessRestored(work: () => Promise<void>): Promise<void> {
  const folder = process.cwd();
  const variables = { ...process.env };
  try {
    await work();
  } finally {
    if (process.cwd() !== folder) process.chdir(folder);
    for (const name of Object.keys({ ...process.env, ...variables })) {
      if (variables[name] === undefined) Reflect.deleteProperty(process.env, name);
      else if (process.env[name] !== variables[name]) process.env[name] = variables[name];
    }
  }
}
