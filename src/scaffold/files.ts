// Writes a project's new files, and never overwrites one.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { displayPath } from '../config/files.js';
import { findModule, isModuleName } from '../config/modules.js';
import { codeOf } from '../errors/seed-error.js';
import type { ModuleStyle } from './templates.js';

export interface ScaffoldReport {
  created: string[];
  /** Files that were there already, and were left as they are. */
  kept: string[];
  /** What to do now. */
  next: string;
}

/** `exports = …` or `exports.up = …` */
const COMMONJS_EXPORT = /\bexports(\.\w+)?\s*=/;

/** Writes a file unless it exists, and says whether it did. */
function createFile(file: string, text: string): boolean {
  mkdirSync(path.dirname(file), { recursive: true });
  // A module under another extension would be hidden by the new one.
  const stem = file.slice(0, -path.extname(file).length);
  if (isModuleName(file) && findModule(stem)) return false;
  try {
    writeFileSync(file, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

/** `files` maps paths, which start at `root`, to their text. */
export function createFiles(root: string, files: Record<string, string>): Omit<ScaffoldReport, 'next'> {
  const created: string[] = [];
  const kept: string[] = [];
  for (const [name, text] of Object.entries(files)) {
    const file = path.resolve(root, name);
    if (createFile(file, text)) created.push(displayPath(root, file));
    else kept.push(displayPath(root, file));
  }
  return { created, kept };
}

/** The style of an existing module, for a new one to follow. */
export function styleOf(file: string | undefined): ModuleStyle {
  if (file === undefined) return { extension: '.ts', commonJs: false };
  const extension = path.extname(file);
  if (!extension.endsWith('js')) return { extension, commonJs: false };
  const commonJs = extension === '.cjs' || COMMONJS_EXPORT.test(readFileSync(file, 'utf8'));
  return { extension, commonJs };
}
