import { existsSync } from 'node:fs';
import path from 'node:path';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { settingsError } from './settings.js';
import type { AppSettings, PolicySettings, SeedConfig } from './types.js';

/** Where an app keeps its files. The paths are absolute, and any of them may be absent. */
interface AppPaths {
  migrationDirs: string[];
  hookDir: string;
  fixtureDirs: string[];
  /** The `management` module's path, without an extension. */
  management: string;
}

/** A group of migrations, hooks, fixtures and handlers. */
export interface App extends AppPaths, PolicySettings {
  name: string;
  /** Every app that this one needs, directly or through another. */
  dependsOn: string[];
}

/** The only app of a project that lists none. */
export const MAIN_APP = 'main';

/** An app with no folder of its own has a subfolder in each of the project's folders. */
function pathsInProjectFolders(root: string, appName: string): AppPaths {
  const seeds = path.join(root, 'seeds', appName);
  return {
    migrationDirs: [path.join(root, 'migrations', appName)],
    hookDir: path.join(root, 'sql', appName),
    fixtureDirs: [seeds],
    management: path.join(seeds, 'management'),
  };
}

function pathsInAppFolder(folder: string): AppPaths {
  return {
    migrationDirs: [path.join(folder, 'migrations')],
    hookDir: path.join(folder, 'sql'),
    fixtureDirs: [path.join(folder, 'seeds'), path.join(folder, 'fixtures')],
    management: path.join(folder, 'management'),
  };
}

function createApp(root: string, settings: AppSettings, dependsOn: string[]): App {
  const { name, initialData, prune } = settings;
  const paths =
    settings.root === undefined
      ? pathsInProjectFolders(root, name)
      : pathsInAppFolder(path.resolve(root, settings.root));
  return { name, dependsOn, initialData, prune, ...paths };
}

/** The main app uses knex's own folders for migrations and seeds. */
function createMainApp(root: string, { migrations, seeds }: SeedConfig): App {
  const resolveAll = (folders: string | readonly string[]): string[] =>
    [folders].flat().map((folder) => path.resolve(root, folder));
  const fixtureDirs = [...resolveAll(seeds?.directory ?? 'seeds'), ...resolveAll('fixtures')];
  return {
    ...createApp(root, { name: MAIN_APP, root: '.' }, []),
    migrationDirs: resolveAll(migrations?.directory ?? 'migrations'),
    fixtureDirs: [...new Set(fixtureDirs)],
  };
}

/** The project's apps, each after those it depends on, and otherwise as listed. `source` is what errors blame. */
export function resolveApps(root: string, config: SeedConfig, source: string): App[] {
  if (!config.seed?.apps) return [createMainApp(root, config)];
  const listed = config.seed.apps.map((entry): AppSettings => (typeof entry === 'string' ? { name: entry } : entry));
  const faults = listed
    .filter((settings) => settings.root !== undefined && !existsSync(path.resolve(root, settings.root)))
    .map((settings) => `the root of the app "${settings.name}", ${settings.root}, does not exist.`);
  const ordered = new Map<string, App>();

  /** Adds an app after its dependencies, and gives their names and its own. `dependents` are the apps that led to it. */
  const add = (settings: AppSettings, dependents: string[]): string[] => {
    const { name, dependsOn: direct = [] } = settings;
    const chain = [...dependents, name];
    if (dependents.includes(name)) {
      const cycle = chain.slice(chain.indexOf(name));
      faults.push(`apps depend on each other: ${cycle.join(' → ')}.`);
      return [];
    }
    let app = ordered.get(name);
    if (!app) {
      const dependencies = direct.flatMap((dependency) => add(findApp(listed, dependency), chain));
      app = createApp(root, settings, [...new Set(dependencies)]);
      ordered.set(name, app);
    }
    return [...app.dependsOn, name];
  };

  for (const settings of listed) add(settings, []);
  if (faults.length > 0) throw settingsError(source, faults);
  return [...ordered.values()];
}

/** The app of that name, in any letter case. */
export function appNamed<Named extends { name: string }>(apps: Named[], name: string): Named | undefined {
  const wanted = name.trim().toLowerCase();
  return apps.find((app) => app.name.toLowerCase() === wanted);
}

/** Like `appNamed`, but an unknown name is an error. */
export function findApp<Named extends { name: string }>(apps: Named[], name: string): Named {
  const app = appNamed(apps, name);
  if (app) return app;
  const names = apps.map((candidate) => candidate.name);
  const hint = suggest(name, names) || ` The apps are ${names.join(', ')}.`;
  // Not a UsageError: the same arguments would be right in another project, so the command exits 1 and not 2.
  throw new SeedError(`There is no app "${name}".${hint}`, { code: 'SEED_USAGE' });
}
