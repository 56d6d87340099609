import { appNamed, findApp, type App } from '../config/apps.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { withoutExtension, type MigrationFile, type MigrationFiles } from './files.js';

export const ZERO = 'zero';

/** Where the user wants the migrations to stand. With no app, every app goes to its last migration. */
export interface Goal {
  app?: App;
  /** With a target, the app's migrations up to and including it. */
  kept?: MigrationFile[];
}

/** Checks a command's arguments against the project's files. It needs no database. */
export function goalOf(files: MigrationFiles, { app: name, target }: { app?: string; target?: string }): Goal {
  if (name === undefined) {
    if (target !== undefined) throw new UsageError('A target needs its app.');
    return {};
  }
  if (target === undefined) refuseTargetAsApp(files, name);
  const app = findApp([...files.keys()], name);
  if (target === undefined) return { app };
  if (target === ZERO) return { app, kept: [] };
  const appFiles = files.get(app) as MigrationFile[];
  const last = findTarget(app, appFiles, target);
  return { app, kept: appFiles.slice(0, appFiles.indexOf(last) + 1) };
}

/** Shows the right command to someone who has named a migration without its app. */
function refuseTargetAsApp(files: MigrationFiles, name: string): void {
  if (appNamed([...files.keys()], name)) return;
  const isTarget = (file: MigrationFile): boolean => name === ZERO || file.name.startsWith(withoutExtension(name));
  const [owner, otherOwner] = [...files].filter(([, appFiles]) => appFiles.some(isTarget)).map(([app]) => app.name);
  if (owner === undefined) return;
  const command = `seed migrate ${otherOwner === undefined ? owner : '<app>'} ${name}`;
  throw new SeedError(`There is no app "${name}". To go to a migration, name its app first: ${command}`, {
    code: 'SEED_USAGE',
  });
}

/** The migration of this name, or the only one whose name starts so. */
function findTarget(app: App, files: MigrationFile[], target: string): MigrationFile {
  const name = withoutExtension(target);
  const exact = files.find((file) => file.name === name);
  if (exact) return exact;
  const matches = files.filter((file) => file.name.startsWith(name));
  const [match] = matches;
  if (!match) {
    const hint = suggest(name, [ZERO, ...files.map((file) => file.name)]);
    throw new SeedError(`The app ${app.name} has no migration "${target}".${hint}`, { code: 'SEED_USAGE' });
  }
  if (matches.length > 1) {
    const names = matches.map((file) => file.name).join(' or ');
    throw new SeedError(`"${target}" could be ${names}.`, { code: 'SEED_USAGE' });
  }
  return match;
}
