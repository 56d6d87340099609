// A commit's files in a temporary folder, with what they need from the working tree in order to run.
import fs from 'node:fs';
import path from 'node:path';
import { isEnvFileName } from '../../config/env-files.js';
import { isFile, isFolder, isInside, listFolder } from '../../config/files.js';
import { privateFolder } from '../../config/private-folder.js';
import type { Repository } from './repository.js';

const PACKAGES = 'node_modules';
/** The folder in it from which a `migrator`'s command may come. */
const COMMANDS = '.bin';

/** The part of a path from git that ends with its first `node_modules`. */
const PACKAGES_PATH = /^(?:.*?\/)??node_modules(?=\/|$)/s;

const isTaken = (file: string): boolean => fs.lstatSync(file, { throwIfNoEntry: false }) !== undefined;

/** On Windows, a junction is the one kind of link that needs no privilege. */
function linkFolder(target: string, link: string): void {
  fs.mkdirSync(path.dirname(link), { recursive: true });
  fs.symlinkSync(target, link, 'junction');
}

/** The `node_modules` folders above this folder, from the outermost inwards. */
function packageFoldersAbove(folder: string): string[] {
  const parent = path.dirname(folder);
  if (parent === folder) return [];
  return [...packageFoldersAbove(parent), path.join(parent, PACKAGES)].filter(isFolder);
}

/** The names of the packages in a `node_modules`, with their scopes. */
function packageNames(folder: string): string[] {
  return listFolder(folder).flatMap((name) =>
    name.startsWith('@') ? listFolder(path.join(folder, name)).map((inner) => `${name}/${inner}`) : [name],
  );
}

const stringsIn = (value: unknown): string[] =>
  typeof value === 'string' ? [value] : Object.values(value ?? {}).flatMap(stringsIn);

/** Whether a copy of a package has its entry points, which it lacks if they are built. */
function canBeImported(copy: string): boolean {
  const manifest = path.join(copy, 'package.json');
  if (!isFile(manifest)) return false;
  const { main, exports } = JSON.parse(fs.readFileSync(manifest, 'utf8')) as Record<string, unknown>;
  // An entry may be a pattern or lack its extension, so its folder is what tells.
  return stringsIn(exports ?? main).every((entry) =>
    isFolder(path.dirname(path.join(copy, entry.replace(/\*.*/, '_')))),
  );
}

export class Checkout implements Disposable {
  /** Stands for the top of the working tree. */
  readonly top: string;
  private readonly temporary = fs.realpathSync(fs.mkdtempSync(path.join(privateFolder(), 'checkout-')));
  private readonly remove = (): void => fs.rmSync(this.temporary, { recursive: true, force: true });

  constructor(private readonly repository: Repository) {
    // An interrupted command may exit without unwinding.
    process.once('exit', this.remove);
    // The search for a knexfile ends at a package.json, so it never reaches other people's temporary files.
    fs.writeFileSync(path.join(this.temporary, 'package.json'), '{}');
    let folder = this.temporary;
    for (const packages of packageFoldersAbove(repository.top)) {
      linkFolder(packages, path.join(folder, PACKAGES));
      folder = path.join(folder, 'inner');
    }
    this.top = path.join(folder, 'tree');
  }

  /** Writes the commit's files, and lends them the working tree's packages and env files. */
  async fill(commit: string): Promise<void> {
    const { repository } = this;
    await repository.copyCommit(commit, this.top);
    const untracked = await repository.untracked();
    const packageFolders = new Set(untracked.flatMap((name) => PACKAGES_PATH.exec(name)?.[0] ?? []));
    for (const name of packageFolders) this.lendPackages(path.join(repository.top, name));
    for (const name of untracked.filter(isEnvFileName)) this.lendFile(path.join(repository.top, name));
  }

  /** What a path of the working tree is here. Installed packages, and paths outside the working tree, are shared. */
  readonly pathOf = (file: string): string => {
    const { top } = this.repository;
    const relative = path.relative(top, file);
    const isShared =
      !isInside(top, file) || isInside(this.temporary, file) || relative.split(path.sep).includes(PACKAGES);
    return isShared ? file : path.join(this.top, relative);
  };

  /** Copies a file of the working tree, if the commit has its folder and no such file. */
  lendFile(file: string): void {
    const copy = this.pathOf(file);
    if (isFile(file) && isFolder(path.dirname(copy)) && !isTaken(copy)) fs.copyFileSync(file, copy);
  }

  /** Links each package by itself, so that a link to one of the repository's own leads to the commit's version. */
  private lendPackages(folder: string): void {
    const owner = this.pathOf(path.dirname(folder));
    if (!isFolder(owner)) return;
    for (const name of [...packageNames(folder), COMMANDS]) {
      const link = path.join(owner, PACKAGES, name);
      if (!isFolder(path.join(folder, name)) || isTaken(link)) continue;
      const installed = fs.realpathSync(path.join(folder, name));
      const committed = this.pathOf(installed);
      linkFolder(committed !== installed && canBeImported(committed) ? committed : installed, link);
    }
  }

  [Symbol.dispose](): void {
    process.off('exit', this.remove);
    this.remove();
  }
}
