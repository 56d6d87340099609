import { realpathSync } from 'node:fs';
import path from 'node:path';
import { groupBy } from '../collections/group-by.js';
import type { App } from '../config/apps.js';
import { displayPath, isFile, isFolder, listFolder } from '../config/files.js';
import { DEFAULT_ALIAS, type ProjectConfig } from '../config/project-config.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { COMPRESSIONS, type Compression } from './compression/codec.js';
import { checkFormat, FORMAT_NAMES, formatOf } from './index.js';

export const INITIAL_DATA = 'initial_data';
export const STDIN = '-';

export interface FixtureFile {
  path: string;
  /** Its name, for messages. */
  shown: string;
  /** Its name without folders, database and extensions. */
  stem: string;
  format: string;
  compression?: Compression;
  app?: App;
}

interface Name {
  stem: string;
  format?: string;
  compression?: Compression;
}

/** Takes the known extensions off a name. */
export function parseName(name: string): Name {
  const parts = name.split('.');
  const last = (): string => (parts.length > 1 ? (parts.at(-1)?.toLowerCase() ?? '') : '');
  const compression = COMPRESSIONS.find((known) => known === last());
  if (compression) parts.pop();
  const format = formatOf(last());
  if (format) parts.pop();
  return { stem: parts.join('.'), format, compression };
}

/** In a glob, a backslash escapes the next character. On Windows, people type it between folders. */
export const globPattern = (label: string, separator: string): string => label.replaceAll(separator, '/');

export interface SearchOptions {
  /** Search only this app's folders. */
  app?: App;
  /** The format of stdin, and of a file whose name shows none. */
  format?: string;
}

export class FixtureFinder {
  private readonly aliases: string[];

  constructor(private readonly config: ProjectConfig) {
    this.aliases = [DEFAULT_ALIAS, ...Object.keys(config.settings.databases ?? {})];
  }

  private folders(only?: App): { folder: string; app?: App }[] {
    const own = (only ? [only] : this.config.apps).flatMap((app) => app.fixtureDirs.map((folder) => ({ folder, app })));
    return only ? own : [...own, ...this.config.fixtureDirs.map((folder) => ({ folder }))];
  }

  /** The fixture at `file`, unless its name shows no format or another database. */
  private fixtureAt(file: string, app?: App, fallback?: string): FixtureFile | undefined {
    const { stem, format = fallback, compression } = parseName(path.basename(file));
    const alias = this.aliases.find((known) => stem.endsWith(`.${known}`));
    if (!format || (alias && alias !== this.config.alias) || !isFile(file)) return undefined;
    const shown = displayPath(this.config.root, file);
    return { path: file, shown, stem: alias ? stem.slice(0, -alias.length - 1) : stem, format, compression, app };
  }

  /** Every fixture in a folder and below it, by name. Editors' lock files are not fixtures. */
  private within(folder: string, app?: App): FixtureFile[] {
    return listFolder(folder)
      .filter((name) => !/^(~\$|node_modules$|(package|tsconfig)\.json$)/.test(name))
      .map((name) => path.join(folder, name))
      .flatMap((file) => (isFolder(file) ? this.within(file, app) : (this.fixtureAt(file, app) ?? [])));
  }

  private named(target: string, app: App | undefined, format: string | undefined): FixtureFile[] {
    const [folder, name] = [path.dirname(target), path.basename(target)];
    const wanted = parseName(name);
    const matches = listFolder(folder).filter((candidate) => {
      const found = parseName(candidate);
      if (![wanted.stem, `${wanted.stem}.${this.config.alias}`].includes(found.stem)) return false;
      const kind = wanted.format ?? format;
      return (!kind || kind === found.format) && (!wanted.compression || wanted.compression === found.compression);
    });
    const exact = this.fixtureAt(target, app, format);
    // A full name is not ambiguous, whatever stands beside it.
    const others = matches.filter((candidate) => !exact || parseName(candidate).stem !== wanted.stem);
    const files = others.flatMap((candidate) => this.fixtureAt(path.join(folder, candidate), app) ?? []);
    const isGeneral = (file: FixtureFile): number => +(parseName(path.basename(file.path)).stem === file.stem);
    return unambiguous([...(exact ? [exact] : []), ...files.sort((a, b) => isGeneral(b) - isGeneral(a))]);
  }

  /** The files called `label` in these folders, and those in a folder of that name. */
  private search(label: string, folders: { folder: string; app?: App }[], format?: string): FixtureFile[] {
    return folders.flatMap(({ folder, app }) => {
      const target = path.resolve(folder, label);
      return [...this.named(target, app, format), ...unambiguous(this.within(target, app))];
    });
  }

  initialData(): FixtureFile[] {
    return distinct(this.search(INITIAL_DATA, this.folders()));
  }

  /** Every fixture in the project. */
  all(): FixtureFile[] {
    return distinct(this.folders().flatMap(({ folder, app }) => this.within(folder, app)));
  }

  /** What a fixture's `requires` means by `label`: its neighbour, if it has one of that name. */
  async required(label: string, by: FixtureFile): Promise<FixtureFile[]> {
    const beside = by.path === STDIN ? [] : this.search(label, [{ folder: path.dirname(by.path), app: by.app }]);
    if (beside.length > 0) return beside;
    return this.find(label).catch((error: unknown) => {
      throw error instanceof SeedError ? new SeedError(`${by.shown} requires "${label}". ${error.message}`) : error;
    });
  }

  async find(label: string, options: SearchOptions = {}): Promise<FixtureFile[]> {
    const format = options.format === undefined ? undefined : checkFormat(options.format);
    if (label === STDIN) {
      if (!format) throw new UsageError('Reading stdin needs --format, such as --format json.');
      return [{ path: STDIN, shown: 'stdin', stem: '', format }];
    }
    if (!label.trim()) throw new UsageError('A fixture label is empty.');
    const { cwd } = this.config;
    const isPath = path.isAbsolute(label) || /^\.\.?([\\/]|$)/.test(label);
    const folders = isPath ? [] : this.folders(options.app);
    let files = [...this.search(label, folders, format), ...this.named(path.resolve(cwd, label), undefined, format)];
    // A folder here that happens to share the label, such as an app's own, is meant only if nothing else is.
    if (files.length === 0) files = this.search(label, [{ folder: cwd }], format);
    if (files.length === 0 && /[*?[{]/.test(label)) files = await this.glob(label, [...folders, { folder: cwd }]);
    if (files.length > 0) return distinct(files);
    throw this.notFound(label, [...folders.map(({ folder }) => folder), cwd]);
  }

  private async glob(label: string, folders: { folder: string; app?: App }[]): Promise<FixtureFile[]> {
    const pattern = globPattern(label, path.sep);
    const { globSync } = await import('tinyglobby');
    const found = folders.map(({ folder, app }) => {
      const options = { cwd: folder, absolute: true, expandDirectories: false, ignore: ['**/node_modules'] };
      const files = isFolder(folder) ? globSync([pattern, `${pattern}.*`], options).sort() : [];
      return files.flatMap((file) => this.fixtureAt(path.resolve(file), app) ?? []);
    });
    // "*.json" in the project's own folder would also match package.json.
    const inFixtureFolders = found.slice(0, -1).flat();
    return inFixtureFolders.length > 0
      ? inFixtureFolders
      : found.flat().filter(({ stem }) => !/^(package(-lock)?|tsconfig)$/.test(stem));
  }

  private notFound(label: string, folders: string[]): SeedError {
    const { stem, format } = parseName(path.basename(label));
    const isThere = folders.some((folder) => isFile(path.resolve(folder, label)));
    if (isThere && format) {
      return new SeedError(`${label} is for another database than "${this.config.alias}". Pass --database.`);
    }
    if (isThere) {
      const problem = path.extname(stem)
        ? `"${path.extname(stem).slice(1)}" is not a fixture format`
        : 'its name shows no format';
      return new SeedError(`${label}: ${problem}. Rename it to one of ${FORMAT_NAMES.join(', ')}, or pass --format.`);
    }
    const searched = folders
      .filter(isFolder)
      .map((folder) => displayPath(this.config.root, folder) || 'the current folder');
    const hint = suggest(
      stem,
      this.all()
        .map((file) => file.stem)
        .filter((other) => other !== stem),
    );
    return new SeedError(`There is no fixture "${label}".${hint || ` It was looked for in ${searched.join(', ')}.`}`);
  }
}

function unambiguous(files: FixtureFile[]): FixtureFile[] {
  const groups = groupBy(files, (file) => path.join(path.dirname(file.path), parseName(path.basename(file.path)).stem));
  const clash = [...groups.values()].find((group) => group.length > 1);
  if (!clash) return files;
  throw new SeedError(
    `One name has several files: ${clash.map(({ shown }) => shown).join(', ')}. Keep one, or give its full name.`,
  );
}

export const identityOf = (file: FixtureFile): string => (file.path === STDIN ? STDIN : realpathSync(file.path));

function distinct(files: FixtureFile[]): FixtureFile[] {
  return [...groupBy(files, identityOf).values()].map(([first]) => first);
}
