import { existsSync } from 'node:fs';
import path from 'node:path';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { settingsError } from './settings.js';
import type { AppSettings, PolicySettings, SeedConfig } from './types.js';

export interface App extends PolicySettings {
  name: string;
  /** Every app that this one needs, directly or through another. */
  dependsOn: string[];
  migrationDirs: string[];
  hookDir: string;
  fixtureDirs: string[];
  /** The `management` module's path, without an extension. */
  management: string;
}

export const MAIN_APP = 'main';

function layout(root: string, app: AppSettings): Omit<App, 'name' | 'dependsOn'> {
  const { initialData, prune } = app;
  if (app.root === undefined) {
    const at = (folder: string): string => path.join(root, folder, app.name);
    const management = path.join(at('seeds'), 'management');
    return {
      initialData,
      prune,
      migrationDirs: [at('migrations')],
      hookDir: at('sql'),
      fixtureDirs: [at('seeds')],
      management,
    };
  }
  const home = path.resolve(root, app.root);
  const at = (name: string): string => path.join(home, name);
  const fixtureDirs = [at('seeds'), at('fixtures')];
  return {
    initialData,
    prune,
    migrationDirs: [at('migrations')],
    hookDir: at('sql'),
    fixtureDirs,
    management: at('management'),
  };
}

function mainApp(root: string, { migrations, seeds }: SeedConfig): App {
  const folders = (setting: string | readonly string[]): string[] =>
    [setting].flat().map((dir) => path.resolve(root, dir));
  return {
    ...layout(root, { name: MAIN_APP, root: '.' }),
    name: MAIN_APP,
    dependsOn: [],
    migrationDirs: folders(migrations?.directory ?? 'migrations'),
    fixtureDirs: [...new Set([...folders(seeds?.directory ?? 'seeds'), ...folders('fixtures')])],
  };
}

/** The project's apps, each after those it depends on, and otherwise as listed. */
export function resolveApps(root: string, config: SeedConfig, source: string): App[] {
  if (!config.seed?.apps) return [mainApp(root, config)];
  const entries = config.seed.apps.map((entry) => (typeof entry === 'string' ? { name: entry } : entry));
  const faults = entries
    .filter((entry) => entry.root !== undefined && !existsSync(path.resolve(root, entry.root)))
    .map((entry) => `the root of the app "${entry.name}", ${entry.root}, does not exist.`);
  const apps = new Map<string, App>();

  const visit = (entry: AppSettings, trail: string[]): string[] => {
    if (trail.includes(entry.name)) {
      faults.push(`apps depend on each other: ${[...trail.slice(trail.indexOf(entry.name)), entry.name].join(' → ')}.`);
      return [];
    }
    const dependsOn =
      apps.get(entry.name)?.dependsOn ??
      (entry.dependsOn ?? []).flatMap((name) => visit(findApp(entries, name), [...trail, entry.name]));
    apps.set(entry.name, { ...layout(root, entry), name: entry.name, dependsOn: [...new Set(dependsOn)] });
    return [...dependsOn, entry.name];
  };
  for (const entry of entries) visit(entry, []);
  if (faults.length > 0) throw settingsError(source, faults);
  return [...apps.values()];
}

export function appNamed<Named extends { name: string }>(apps: Named[], name: string): Named | undefined {
  return apps.find((app) => app.name.toLowerCase() === name.trim().toLowerCase());
}

export function findApp<Named extends { name: string }>(apps: Named[], name: string): Named {
  const app = appNamed(apps, name);
  if (app) return app;
  const names = apps.map((candidate) => candidate.name);
  throw new SeedError(`There is no app "${name}".${suggest(name, names) || ` The apps are ${names.join(', ')}.`}`);
}
