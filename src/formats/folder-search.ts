// Looks through given folders for the files that have a name or match a glob.
import path from 'node:path';
import { groupBy } from '../collections/group-by.js';
import type { App } from '../config/apps.js';
import { displayPath, isFile, isFolder, listFolder } from '../config/files.js';
import { findModule } from '../config/modules.js';
import { DEFAULT_ALIAS, type ProjectConfig } from '../config/project-config.js';
import { SeedError } from '../errors/seed-error.js';
import { MODULE_FORMAT, parseFileName } from './file-name.js';
import type { FixtureFile } from './fixture-file.js';
import { isFixtureModule } from './seed-data.js';

/** In a folder of fixtures, these are none: Office's lock files, and the files of a Node project. */
const NOT_A_FIXTURE = /^(~\$|node_modules$|(package|tsconfig)\.json$)/;
/** The stems of the JSON files that a glob would find in a Node project's own folder. */
const PROJECT_FILE_STEM = /^(package(-lock)?|tsconfig)$/;

export interface SearchOptions {
  /** Search only this app's folders. */
  app?: App;
  /** The format of stdin, and of a file whose name shows none. */
  format?: string;
}

/** A folder to search, with the app that it belongs to. */
export interface SearchFolder {
  folder: string;
  app?: App;
}

/** In a glob, a backslash escapes the next character. On Windows, people type it between folders. */
export function globPattern(label: string, separator: string): string {
  return label.replaceAll(separator, '/');
}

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

/** A file named like `users.replica.json` is found only for the database of that alias. */
export class FolderSearch {
  private readonly aliases: string[];

  constructor(private readonly config: ProjectConfig) {
    this.aliases = [DEFAULT_ALIAS, ...Object.keys(config.settings.databases ?? {})];
  }

  /** The files called `label` in these folders, and those in a subfolder of that name. */
  labelled(label: string, folders: SearchFolder[], format?: string): FixtureFile[] {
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
  fixturesBelow(folder: string, app?: App): FixtureFile[] {
    const names = listFolder(folder).filter((name) => !NOT_A_FIXTURE.test(name));
    return names.flatMap((name) => {
      const entry = path.join(folder, name);
      if (isFolder(entry)) return this.fixturesBelow(entry, app);
      return this.fixtureAt(entry, { app }) ?? [];
    });
  }

  /** The fixtures at the path `target`, which may lack its extensions and the database's alias. */
  fixturesNamed(target: string, options: SearchOptions): FixtureFile[] {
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
  async glob(label: string, folders: SearchFolder[]): Promise<FixtureFile[]> {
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
}
