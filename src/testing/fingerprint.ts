import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { isFile, isFolder, listFolder } from '../config/files.js';
import { findModule, isModuleName } from '../config/modules.js';
import type { ProjectConfig } from '../config/project-config.js';
import { handlersOf } from '../config/signals.js';
import { VERSION } from '../config/version.js';
import { FixtureFinder, type FixtureFile } from '../formats/find.js';

export const digest = (parts: unknown[], length: number): string =>
  createHash('sha256')
    .update(
      JSON.stringify(parts, (_, value: unknown) =>
        typeof value === 'function' || typeof value === 'bigint' ? String(value) : value,
      ),
    )
    .digest('hex')
    .slice(0, length);

/** Strings that start with `./` or `../`, and what is joined to the module's own folder. */
function pathsIn(source: string): string[] {
  const whole = [...source.matchAll(/['"`](\.\.?\/[^'"`\n]+)['"`]/g)].map(([, name = '']) => name);
  const joined = [...source.matchAll(/dirname\}?((?:\s*[,+]\s*['"`][^'"`\n]+['"`])+|\/[^'"`\n]+)/g)].map(
    ([, parts = '']) => path.join('.', ...parts.split(/['"`]?\s*[,+]\s*['"`]|['"`]$/)),
  );
  return [...whole, ...joined];
}

const known = new Map<string, { stamp: string; hash: string; mentions: string[] }>();

/** A file's hash, and for a module, the relative paths in its strings, which may be files that it imports or reads. */
function examine(file: string): { hash: string; mentions: string[] } {
  const { size, mtimeNs, ctimeNs } = statSync(file, { bigint: true });
  const stamp = `${size} ${mtimeNs} ${ctimeNs}`;
  const before = known.get(file);
  if (before?.stamp === stamp) return before;
  const bytes = readFileSync(file);
  const mentions = isModuleName(file)
    ? pathsIn(bytes.toString()).map((name) => path.resolve(path.dirname(file), name))
    : [];
  const result = { stamp, hash: createHash('sha256').update(bytes).digest('hex'), mentions };
  known.set(file, result);
  return result;
}

function filesIn(folder: string): string[] {
  return listFolder(folder)
    .map((name) => path.join(folder, name))
    .flatMap((file) => (isFolder(file) ? filesIn(file) : isFile(file) ? file : []));
}

function hashesOf(root: string, start: string[]): string[] {
  const files = new Set(start);
  const resolve = (name: string): string | undefined =>
    isFile(name) ? name : (findModule(name.replace(/\.[cm]?js$/, '')) ?? findModule(path.join(name, 'index')));
  for (const file of files) {
    // A knexfile may mention the database itself, or a log that an install writes to.
    for (const found of examine(file).mentions.map(resolve)) {
      if (found && !/\.(sqlite3?|db|log)$/.test(found)) files.add(found);
    }
  }
  return [...files].map((file) => `${path.relative(root, file)} ${examine(file).hash}`);
}

/** Changes whenever anything does that an install depends on. */
export function installFingerprint(config: ProjectConfig): string {
  const { root, knexfile, apps, settings, knex } = config;
  const files = [
    ...(knexfile ? [knexfile] : []),
    ...apps.flatMap((app) => [...app.migrationDirs, app.hookDir].flatMap(filesIn)),
    ...apps.flatMap((app) =>
      [app.management, ...app.fixtureDirs.map((folder) => path.join(folder, 'management'))].flatMap(
        (stem) => findModule(stem) ?? [],
      ),
    ),
    ...new FixtureFinder(config).initialData().map((file) => file.path),
  ];
  const handlers = [...handlersOf('preMigrate'), ...handlersOf('postMigrate')].map(({ app, source }) => [app, source]);
  return digest(
    [VERSION, hashesOf(root, files), { ...settings, databases: undefined }, knex.migrations, knex.searchPath, handlers],
    12,
  );
}

/** A fixture may require any other, so all count. */
export function fixturesFingerprint(config: ProjectConfig, named: FixtureFile[]): string {
  return digest(
    hashesOf(
      config.root,
      [...named, ...new FixtureFinder(config).all()].map((file) => file.path),
    ),
    8,
  );
}
