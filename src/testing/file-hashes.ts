// Hashes files, together with the files that they seem to import or read.
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { isFile } from '../config/files.js';
import { findModule, isModuleName } from '../config/modules.js';
import { nearestTsconfig, readTsconfig, type Tsconfig } from '../config/tsconfig.js';

/** A string that starts with `./` or `../`. */
const RELATIVE_PATH = /['"`](\.\.?\/[^'"`\n]+)['"`]/g;
/** The name of an imported module that is not a relative path, and so may be one of a tsconfig's `paths`. */
const BARE_IMPORT = /\b(?:from|import|require)\s*\(?\s*['"]([^.'"\n][^'"\n]*)['"]/g;
/** What follows a module's own folder in `join(__dirname, 'a', 'b')`, `__dirname + '/a'` or `${__dirname}/a`. */
const AFTER_DIRNAME = /dirname\}?((?:\s*[,+]\s*['"`][^'"`\n]+['"`])+|\/[^'"`\n]+)/g;
/** The quotes, commas and plus signs around those parts of a path. */
const BETWEEN_PARTS = /['"`]?\s*[,+]\s*['"`]|['"`]$/;
/** A knexfile may mention the database itself, or a log that an install writes to. */
const WRITTEN_BY_INSTALL = /\.(sqlite3?|db|log)$/;

function captures(source: string, pattern: RegExp): string[] {
  return Array.from(source.matchAll(pattern), (match) => match[1] as string);
}

/** The paths in a module's strings that are relative to its folder. */
function relativePathsIn(source: string): string[] {
  const joinedPaths = captures(source, AFTER_DIRNAME).map((parts) => path.join('.', ...parts.split(BETWEEN_PARTS)));
  return [...captures(source, RELATIVE_PATH), ...joinedPaths];
}

interface FileSummary {
  /** The file's size and times, which tell whether the summary is still true. */
  version: string;
  hash: string;
  /** For a module, the paths that it mentions, which may be files that it imports or reads. */
  mentionedPaths: string[];
  bareImports: string[];
}

const summaries = new Map<string, FileSummary>();

function summarise(file: string): FileSummary {
  const { size, mtimeNs, ctimeNs } = statSync(file, { bigint: true });
  const version = `${size} ${mtimeNs} ${ctimeNs}`;
  const cached = summaries.get(file);
  if (cached?.version === version) return cached;

  const bytes = readFileSync(file);
  const source = isModuleName(file) ? bytes.toString() : '';
  const relativePaths = relativePathsIn(source);
  const summary = {
    version,
    hash: createHash('sha256').update(bytes).digest('hex'),
    mentionedPaths: relativePaths.map((relativePath) => path.resolve(path.dirname(file), relativePath)),
    bareImports: captures(source, BARE_IMPORT),
  };
  summaries.set(file, summary);
  return summary;
}

/** The file that a mentioned path means. An import may leave out the extension, say `.js` for `.ts`, or name a folder. */
function resolveMention(mentionedPath: string): string | undefined {
  if (isFile(mentionedPath)) return mentionedPath;
  const stem = mentionedPath.replace(/\.[cm]?js$/, '');
  return findModule(stem) ?? findModule(path.join(mentionedPath, 'index'));
}

/** Gives a function that finds the paths for which a module's imports stand under its tsconfig.json. */
function aliasResolver(): (module: string, specifiers: string[]) => string[] {
  const byFolder = new Map<string, Tsconfig | undefined>();
  return (module, specifiers) => {
    if (specifiers.length === 0) return [];
    const folder = path.dirname(module);
    if (!byFolder.has(folder)) {
      const file = nearestTsconfig(folder);
      byFolder.set(folder, file === undefined ? undefined : readTsconfig(file).tsconfig);
    }
    const matchPaths = byFolder.get(folder)?.matchPaths;
    return matchPaths ? specifiers.flatMap(matchPaths) : [];
  };
}

/** A line with the path from `root` and the hash, for each of the files and for all that they lead to. */
export function hashFiles(root: string, startFiles: string[]): string[] {
  const files = new Set(startFiles);
  const lines: string[] = [];
  const resolveAliases = aliasResolver();
  // The loop also reaches the files that it adds to the set.
  for (const file of files) {
    const { hash, mentionedPaths, bareImports } = summarise(file);
    lines.push(`${path.relative(root, file)} ${hash}`);
    const paths = [...mentionedPaths, ...resolveAliases(file, bareImports)];
    for (const mentioned of paths.map(resolveMention)) {
      if (mentioned && !WRITTEN_BY_INSTALL.test(mentioned)) files.add(mentioned);
    }
  }
  return lines;
}
