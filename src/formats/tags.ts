// What YAML's `!env` and `!file` stand for. A fixture from elsewhere must not be able to read variables or files.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { displayPath, isFile, isFolder, isInside } from '../config/files.js';
import type { ProjectConfig } from '../config/project-config.js';
import { rememberVariable } from '../errors/secrets.js';
import { messageOf, ValueError } from '../errors/seed-error.js';
import { isRawObject, Tag, type Raw } from '../values/types.js';
import { MAX_RECORD_CHARACTERS } from './errors.js';
import { STDIN, type FixtureFile } from './fixture-file.js';

/** A file without this text has no tag. */
export const MENTIONS_TAG = /!(env|file)\b/;
const VARIABLE_NAME = /^[A-Za-z_][\w.-]*$/;

export class MissingVariable extends ValueError {}

/** The tags in a value, at any depth. */
export function tagsIn(raw: Raw): Tag[] {
  if (raw instanceof Tag) return [raw];
  return Array.isArray(raw) || isRawObject(raw) ? Object.values(raw).flatMap(tagsIn) : [];
}

/** Gives one fixture's tags their values. Each method throws a ValueError, whose message follows the tag. */
export class TagSource {
  /** The project's fixture folder that the file is in, without symbolic links. */
  private readonly folder: string | undefined;

  constructor(
    private readonly config: ProjectConfig,
    private readonly file: FixtureFile,
  ) {
    const folders = [...config.apps.flatMap((app) => app.fixtureDirs), ...config.fixtureDirs].filter(isFolder);
    const holdsFile = (folder: string): boolean =>
      isInside(folder, file.path) || isInside(realpathSync(folder), realpathSync(path.dirname(file.path)));
    const folder = file.path === STDIN ? undefined : folders.find(holdsFile);
    this.folder = folder && realpathSync(folder);
  }

  /** A CI system gives a secret that it lacks as an empty variable, so an empty one counts as missing. */
  variable({ argument: name }: Tag): string {
    this.checkFolder();
    if (!VARIABLE_NAME.test(name)) throw new ValueError("is not a variable's name");
    const value = process.env[name];
    if (typeof value !== 'string') throw new MissingVariable('names a variable that is not set');
    if (value === '') throw new MissingVariable('names a variable that is empty');
    rememberVariable(value);
    return value;
  }

  /** The real path of the file that the tag names. */
  pathOf({ argument }: Tag): string {
    const folder = this.checkFolder();
    const { root } = this.config;
    const named = path.resolve(path.dirname(this.file.path), argument);
    const real = !named.includes('\0') && isFile(named) ? realpathSync(named) : undefined;
    const homes = real === undefined ? [root, realpathSync(root), folder] : [realpathSync(root), folder];
    if (!homes.some((home) => isInside(home, real ?? named))) throw new ValueError('leads outside the project');
    if (real === undefined || !statSync(real).isFile()) {
      throw new ValueError(`names ${displayPath(root, named)}, and there is no such file`);
    }
    return real;
  }

  private checkFolder(): string {
    if (this.folder === undefined) throw new ValueError("works only in the project's own fixture folders");
    return this.folder;
  }
}

/** The bytes of a file that a tag names. */
export function readIncluded(file: string): Buffer {
  if (statSync(file).size > MAX_RECORD_CHARACTERS) throw new ValueError('names a file that is too large for a record');
  try {
    return readFileSync(file);
  } catch (error) {
    throw new ValueError(`names a file that cannot be read: ${messageOf(error)}`);
  }
}
