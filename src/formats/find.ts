// Finds the files that a fixture's label stands for. A label is a name, a path, a folder or a glob.
import { realpathSync } from 'node:fs';
import path from 'node:path';
import { groupBy } from '../collections/group-by.js';
import type { App } from '../config/apps.js';
import { environmentSettings } from '../config/environments.js';
import { displayPath, isFile, isFolder, listFolder } from '../config/files.js';
import { findModule } from '../config/modules.js';
import { DEFAULT_ALIAS, type ProjectConfig } from '../config/project-config.js';
import { settingsError } from '../config/settings.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { Compression } from './compression/codec.js';
import { MODULE_FORMAT, parseFileName } from './file-name.js';
import { checkFormat, FORMAT_NAMES } from './registry.js';
import { hasRecords, isFixtureModule, KnexSeeds } from './seed-data.js';

export const INITIAL_DATA = 'initial_data';
/** The label, and the path, that stands for standard input. */
export const STDIN = '-';

/** In a folder of fixtures, these are none: Office's lock files, and the files of a Node project. */
const NOT_A_FIXTURE = /^(~\$|node_modules$|(package|tsconfig)\.json$)/;
/** The stems of the JSON files that a glob would find in a Node project's own folder. */
const PROJECT_FILE_STEM = /^(package(-lock)?|tsconfig)$/;
/** A path that starts with `.` or `..` as a folder. */
const RELATIVE_PATH = /^\.\.?([\\/]|$)/;
const GLOB_CHARACTER = /[*?[{]/;

export interface FixtureFile {
  path: string;
  /** The file's name in messages. */
  shown: string;
  /** The file's name without folders, database alias and extensions. */
  stem: string;
  format: string;
  compression?: Compression;
  /** The app in whose folder the file was found. */
  app?: App;
  /** The environment that makes the file a part of initial data. */
  environment?: string;
}

export interface SearchOptions {
  /** Search only this app's folders. */
  app?: App;
  /** The format of stdin, and of a file whose name shows none. */
  format?: string;
}

/** A folder to search, with the app that it belongs to. */
interface SearchFolder {
  folder: string;
  app?: App;
}

/** In a glob, a backslash escapes the next character. On Windows, people type it between folders. */
export function globPattern(label: string, separator: string): string {
  return label.replaceAll(separator, '/');
}

/** What two files have in common if they are the same file, whichever links lead to it. */
export function identityOf(file: FixtureFile): string {
  return file.path === STDIN || !isFile(file.path) ? file.path : realpathSync(file.path);
}

function withoutDuplicates(files: FixtureFile[]): FixtureFile[] {
  const groups = groupBy(files, identityOf);
  return [...groups.values()].map(([first]) => first);
}

/** Whether a glance at the file tells if it is a fixture. Any spreadsheet may be one. */
const showsItsShape = ({ format, compression }: FixtureFile): boolean => !compression && !/^[ct]sv$/.test(format);

/** Whether the module is a fixture, and not what the fixture beside it was compiled to. */
function isSourceFixture(file: string): boolean {
  return isFixtureModule(file) && findModule(file.slice(0, -path.extname(file).length)) === file;
}

/** The stem of a file's name, with the database alias if it has one. */
function stemWithAlias(file: FixtureFile): string {
  return parseFileName(path.basename(file.path)).stem;
}

/** Refuses two files in one folder whose names differ only in format or compression. */
function checkUnambiguous(files: FixtureFile[]): void {
  const groups = groupBy(files, (file) => path.join(path.dirname(file.path), stemWithAlias(file)));
  const clash = [...groups.values()].find((group) => group.length > 1);
  if (!clash) return;
  const names = clash.map(({ shown }) => shown).join(', ');
  throw new SeedError(`One name has several files: ${names}. Keep one, or give its full name.`, {
    code: 'SEED_FIXTURE',
  });
}

/** Finds a project's fixtures. A file named like `users.replica.json` is found only for the database of that alias. */
export class FixtureFinder {
  private readonly aliases: string[];

  constructor(private readonly config: ProjectConfig) {
    this.aliases = [DEFAULT_ALIAS, ...Object.keys(config.settings.databases ?? {})];
  }

  /** The fixtures that `migrate` loads. Those of the environment come last, so that they can amend the others. */
  initialData(): FixtureFile[] {
    const labels = environmentSettings(this.config)?.fixtures ?? [];
    return withoutDuplicates([...this.commonInitialData(), ...labels.flatMap((label) => this.ofEnvironment(label))]);
  }

  /** The fixtures that any of the environments names. */
  ofAnyEnvironment(): FixtureFile[] {
    const labels = Object.values(this.config.settings.environments ?? {}).flatMap(({ fixtures = [] }) => fixtures);
    return labels.flatMap((label) => this.fromRoot(label));
  }

  /** The files of a label in the settings, whose paths start at the knexfile. */
  private fromRoot(label: string): FixtureFile[] {
    const inFixtureFolders = RELATIVE_PATH.test(label) ? [] : this.search(label, this.fixtureFolders());
    return inFixtureFolders.length > 0 ? inFixtureFolders : this.search(label, [{ folder: this.config.root }]);
  }

  private ofEnvironment(label: string): FixtureFile[] {
    const { root, source, env } = this.config;
    const files = this.fromRoot(label);
    if (files.length > 0) return files.map((file) => ({ ...file, environment: env }));
    const hint = this.hintFor(label, [...this.fixtureFolders().map(({ folder }) => folder), root]);
    throw settingsError(source, [`seed.environments["${env}"].fixtures: there is no fixture "${label}".${hint}`]);
  }

  private commonInitialData(): FixtureFile[] {
    const files = withoutDuplicates(this.search(INITIAL_DATA, this.fixtureFolders()));
    if (this.config.hasSeedKey) return files;
    const seeds = this.knexSeeds();
    const isSeedData = (file: FixtureFile): boolean =>
      file.format !== MODULE_FORMAT && showsItsShape(file) && seeds.mention(file.path) && !hasRecords(file.path);
    return files.filter((file) => !isSeedData(file));
  }

  /** `all`, without the files that hold the data of knex's seeds. */
  listed(): FixtureFile[] {
    const seeds = this.knexSeeds();
    const initial = this.initialData().map((file) => file.path);
    const isSeedData = (file: FixtureFile): boolean => {
      if (file.format === MODULE_FORMAT || initial.includes(file.path) || !seeds.areAround(file.path)) return false;
      if (!showsItsShape(file)) return seeds.mention(file.path);
      return (seeds.mention(file.path) || !this.config.hasSeedKey) && !hasRecords(file.path);
    };
    return this.all().filter((file) => !isSeedData(file));
  }

  private knexSeeds(): KnexSeeds {
    return new KnexSeeds(this.fixtureFolders().map(({ folder }) => folder));
  }

  /** Every file in the fixture folders whose name shows a format. */
  all(): FixtureFile[] {
    const files = this.fixtureFolders().flatMap(({ folder, app }) => this.fixturesBelow(folder, app));
    return withoutDuplicates(files);
  }

  /** Every file that a label stands for. If there is none, that is an error. */
  async find(label: string, options: SearchOptions = {}): Promise<FixtureFile[]> {
    const format = options.format === undefined ? undefined : checkFormat(options.format);
    if (label === STDIN) {
      if (!format) throw new UsageError('Reading stdin needs --format, such as --format json.');
      return [{ path: STDIN, shown: 'stdin', stem: '', format }];
    }
    if (!label.trim()) throw new UsageError('A fixture label is empty.');

    const { cwd } = this.config;
    const isPath = path.isAbsolute(label) || RELATIVE_PATH.test(label);
    const folders = isPath ? [] : this.fixtureFolders(options.app);
    const inFixtureFolders = this.search(label, folders, format);
    const asPath = this.fixturesNamed(path.resolve(cwd, label), { format });
    let files = [...inFixtureFolders, ...asPath];
    // A folder in `cwd` that happens to share the label, such as an app's own, is meant only if nothing else is.
    if (files.length === 0) files = this.search(label, [{ folder: cwd }], format);
    if (files.length === 0 && GLOB_CHARACTER.test(label)) files = await this.glob(label, folders);
    if (files.length === 0) throw this.notFound(label, [...folders.map(({ folder }) => folder), cwd]);
    return withoutDuplicates(files);
  }

  /** The files that a label in a fixture's `requires` stands for. A neighbour of that fixture comes before any other. */
  async required(label: string, requiredBy: FixtureFile): Promise<FixtureFile[]> {
    if (requiredBy.path !== STDIN) {
      const neighbours = this.search(label, [{ folder: path.dirname(requiredBy.path), app: requiredBy.app }]);
      if (neighbours.length > 0) return neighbours;
    }
    try {
      return await this.find(label);
    } catch (error) {
      if (!(error instanceof SeedError)) throw error;
      const { shown } = requiredBy;
      throw new SeedError(`${shown} requires "${label}". ${error.message}`, { code: 'SEED_FIXTURE', file: shown });
    }
  }

  /** One app's fixture folders, or else those of every app and of the project. */
  private fixtureFolders(onlyApp?: App): SearchFolder[] {
    const foldersOf = (app: App): SearchFolder[] => app.fixtureDirs.map((folder) => ({ folder, app }));
    if (onlyApp) return foldersOf(onlyApp);
    const projectFolders = this.config.fixtureDirs.map((folder) => ({ folder }));
    return [...this.config.apps.flatMap(foldersOf), ...projectFolders];
  }

  /** The files called `label` in these folders, and those in a subfolder of that name. */
  private search(label: string, folders: SearchFolder[], format?: string): FixtureFile[] {
    return folders.flatMap(({ folder, app }) => {
      const target = path.resolve(folder, label);
      const named = this.fixturesNamed(target, { app, format });
      const inSubfolder = this.fixturesBelow(target, app);
      checkUnambiguous(inSubfolder);
      return [...named, ...inSubfolder];
    });
  }

  /** The fixture at `file`, unless there is no such file, or its name shows no format or another database. */
  private fixtureAt(file: string, { app, format: defaultFormat }: SearchOptions): FixtureFile | undefined {
    const { stem: fullStem, format = defaultFormat, compression } = parseFileName(path.basename(file));
    const alias = this.aliases.find((known) => fullStem.endsWith(`.${known}`));
    const isForAnotherDatabase = alias && alias !== this.config.alias;
    if (!format || isForAnotherDatabase || !isFile(file)) return undefined;
    if (format === MODULE_FORMAT && !isSourceFixture(file)) return undefined;
    const stem = alias ? fullStem.slice(0, -`.${alias}`.length) : fullStem;
    return { path: file, shown: displayPath(this.config.root, file), stem, format, compression, app };
  }

  /** Every fixture in a folder and its subfolders, in the order of their names. */
  private fixturesBelow(folder: string, app?: App): FixtureFile[] {
    const names = listFolder(folder).filter((name) => !NOT_A_FIXTURE.test(name));
    return names.flatMap((name) => {
      const entry = path.join(folder, name);
      if (isFolder(entry)) return this.fixturesBelow(entry, app);
      return this.fixtureAt(entry, { app }) ?? [];
    });
  }

  /** The fixtures at the path `target`, which may lack its extensions and the database's alias. */
  private fixturesNamed(target: string, options: SearchOptions): FixtureFile[] {
    const folder = path.dirname(target);
    const wanted = parseFileName(path.basename(target));
    const wantedFormat = wanted.format ?? options.format;
    const exactFile = this.fixtureAt(target, options);
    // A full name is not ambiguous, whatever other formats stand beside it.
    const stemForThisDatabase = `${wanted.stem}.${this.config.alias}`;
    const wantedStems = exactFile ? [stemForThisDatabase] : [wanted.stem, stemForThisDatabase];
    const matchingNames = listFolder(folder).filter((name) => {
      const { stem, format, compression } = parseFileName(name);
      const hasFormat = !wantedFormat || format === wantedFormat;
      const hasCompression = !wanted.compression || compression === wanted.compression;
      return wantedStems.includes(stem) && hasFormat && hasCompression;
    });
    const matches = matchingNames.flatMap(
      (name) => this.fixtureAt(path.join(folder, name), { app: options.app }) ?? [],
    );

    // The file for every database comes before the file for this one.
    const general = matches.filter((file) => stemWithAlias(file) === file.stem);
    const specific = matches.filter((file) => stemWithAlias(file) !== file.stem);
    const files = [...general, ...specific];
    if (exactFile) files.unshift(exactFile);
    checkUnambiguous(files);
    return files;
  }

  /** The fixtures that a glob matches in these folders. Only if there are none is the current folder tried. */
  private async glob(label: string, folders: SearchFolder[]): Promise<FixtureFile[]> {
    const pattern = globPattern(label, path.sep);
    const { globSync } = await import('tinyglobby');
    const matchesIn = ({ folder, app }: SearchFolder): FixtureFile[] => {
      if (!isFolder(folder)) return [];
      const options = { cwd: folder, absolute: true, expandDirectories: false, ignore: ['**/node_modules'] };
      const paths = globSync([pattern, `${pattern}.*`], options).sort();
      return paths.flatMap((file) => this.fixtureAt(path.resolve(file), { app }) ?? []);
    };
    const inFixtureFolders = folders.flatMap(matchesIn);
    if (inFixtureFolders.length > 0) return inFixtureFolders;
    return matchesIn({ folder: this.config.cwd }).filter(({ stem }) => !PROJECT_FILE_STEM.test(stem));
  }

  private notFound(label: string, folders: string[]): SeedError {
    const fileExists = folders.some((folder) => isFile(path.resolve(folder, label)));
    if (fileExists) return new SeedError(this.whyNotAFixture(label), { code: 'SEED_FIXTURE', file: label });
    return new SeedError(`There is no fixture "${label}".${this.hintFor(label, folders)}`, { code: 'SEED_FIXTURE' });
  }

  /** The message for a label that names an existing file which cannot be loaded. */
  private whyNotAFixture(label: string): string {
    const { stem, format } = parseFileName(path.basename(label));
    if (format === MODULE_FORMAT) return `${label} is a knex seed, or has its source beside it, so it is no fixture.`;
    if (format) return `${label} is for another database than "${this.config.alias}". Pass --database.`;
    const extension = path.extname(stem);
    const problem = extension ? `"${extension.slice(1)}" is not a fixture format` : 'its name shows no format';
    return `${label}: ${problem}. Rename it to one of ${FORMAT_NAMES.join(', ')}, or pass --format.`;
  }

  /** A sentence that suggests a fixture with a similar name, or else lists the folders that were searched. */
  private hintFor(label: string, folders: string[]): string {
    const { stem } = parseFileName(path.basename(label));
    const allStems = this.all().map((file) => file.stem);
    const otherStems = allStems.filter((other) => other !== stem);
    const shownFolders = folders
      .filter(isFolder)
      .map((folder) => displayPath(this.config.root, folder) || 'the current folder');
    return suggest(stem, otherStems) || ` It was looked for in ${shownFolders.join(', ')}.`;
  }
}
