// knex's seed files share their folder with fixtures, and often keep their own data there, in whatever shape they like.
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import path from 'node:path';
import { isInside, listFiles } from '../config/files.js';
import { isModuleName } from '../config/modules.js';
import { isModuleFixtureName, parseFileName } from './file-name.js';

/** `export function seed`, `exports.seed =`, `{ seed }` and the like. */
const EXPORTS_SEED =
  /\bexport\b[^\n]*\bseed\b|\bexports\.seed\b|\bexports\s*=\s*\{[^]*\bseed\b|export default[^]*\bseed\s*[(:,}]/;

/** The same, but only where `seed` is plainly a function. A fixture's own code may well call `faker.seed(1)`. */
const EXPORTS_SEED_FUNCTION = [
  /^\s*export\s+(async\s+)?function\s+seed\b/m,
  /^\s*export\s+(const|let|var)\s+seed\b.*(=>|\bfunction\b)/m,
  /^\s*(module\.)?exports\.seed\s*=\s*[^\s\d'"[{]/m,
  /^\s*export\s*\{\s*seed\s*\}(?![^]*export\s+default)/m,
  /(\bexports\s*=|\bexport\s+default)\s*\{\s*(async\s+)?seed\s*([(,}]|:\s*(async\b|function\b|\())/,
];
const STRING_OR_PATH_MARK = /['"`/]/;

/** A fixture's first record is within this many bytes. */
const HEAD_BYTES = 64 * 1024;
const MODEL_KEY = /\bmodel["']?\s*[:=]/;
const OTHER_RECORD_KEY = /\b(fields|pk)["']?\s*[:=]|<field\b/;

export function isKnexSeed(file: string): boolean {
  const isManagement = path.parse(file).name === 'management';
  if (!isModuleName(file) || isManagement) return false;
  const source = readFileSync(file, 'utf8');
  const patterns = isModuleFixtureName(file) ? EXPORTS_SEED_FUNCTION : [EXPORTS_SEED];
  return patterns.some((pattern) => pattern.test(source));
}

/** Whether the file is named like `demo.fixture.ts`, and is not one of knex's seeds. */
export function isFixtureModule(file: string): boolean {
  return isModuleFixtureName(file) && !isKnexSeed(file);
}

/** Whether the file starts as a fixture does. In UTF-16, those words have a zero byte beside each letter. */
export function hasRecords(file: string): boolean {
  const head = Buffer.alloc(HEAD_BYTES);
  const descriptor = openSync(file, 'r');
  try {
    const text = head.toString('latin1', 0, readSync(descriptor, head)).replaceAll('\0', '');
    return MODEL_KEY.test(text) && OTHER_RECORD_KEY.test(text);
  } finally {
    closeSync(descriptor);
  }
}

/** The knex seeds in a project's fixture folders. */
export class KnexSeeds {
  private readonly textByFolder = new Map<string, string>();

  constructor(private readonly fixtureFolders: string[]) {}

  /** The text of the seeds beside the file, and in the folders between it and its fixture folder. */
  private textAround(file: string): string {
    const folder = path.dirname(file);
    if (!this.fixtureFolders.some((top) => isInside(top, folder)) || folder === file) return '';
    let text = this.textByFolder.get(folder);
    if (text === undefined) {
      const seeds = listFiles(folder)
        .map((name) => path.join(folder, name))
        .filter(isKnexSeed);
      text = seeds.map((seed) => readFileSync(seed, 'utf8')).join('\n') + this.textAround(folder);
      this.textByFolder.set(folder, text);
    }
    return text;
  }

  areAround(file: string): boolean {
    return this.textAround(file) !== '';
  }

  /** Whether a seed has a string that names the file, or a subfolder that the file is in. */
  mention(file: string): boolean {
    const words = new Set(this.textAround(file).split(STRING_OR_PATH_MARK));
    const name = path.basename(file);
    const folder = path.dirname(file);
    const isInNamedSubfolder = !this.fixtureFolders.includes(folder) && words.has(path.basename(folder));
    // require() needs no extension.
    const isRequired = this.textAround(file).includes(`/${parseFileName(name).stem}`);
    return words.has(name) || isRequired || isInNamedSubfolder;
  }
}
