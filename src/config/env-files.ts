// Notices when a knexfile opens an env file, by wrapping the functions through which every env loader reads. The
// variables cannot show it: dotenv never overrides one, so once those of `.env` are visible, `.env.test` leaves no trace.
import { AsyncLocalStorage } from 'node:async_hooks';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseEnv } from 'node:util';
import { GlobalPatch } from './global-patch.js';
import { isModuleName } from './modules.js';

/** Is told of the files that some work reads, except for modules and JSON. */
export interface ReadWatcher {
  /** Gives the path to read in place of `file`. */
  beforeRead(file: string): string;
  afterRead(file: string, text: string): void;
}

const watchers = new AsyncLocalStorage<ReadWatcher>();

/** Such as `.env.test` or `test.env`. */
export const isEnvFileName = (file: string): boolean => /^\.env($|[._-])|\.env$/i.test(path.basename(file));

function watchedPath(target: unknown): string | undefined {
  const file = target instanceof URL ? fileURLToPath(target) : target;
  if (typeof file !== 'string') return undefined;
  const isCodeOrJson = isModuleName(file) || /\.(json|map)$/.test(file);
  return isCodeOrJson ? undefined : file;
}

/** `fs.readFileSync` or `fs.promises.readFile`. */
type ReadFile = (target: unknown, options?: unknown) => string | Buffer | Promise<string | Buffer>;

function withWatcher(readFile: ReadFile): ReadFile {
  return (target, options) => {
    const watcher = watchers.getStore();
    const file = watcher && watchedPath(target);
    if (!watcher || file === undefined) return readFile(target, options);
    const report = (content: string | Buffer): string | Buffer => {
      watcher.afterRead(file, content.toString());
      return content;
    };
    const result = readFile(watcher.beforeRead(file), options);
    return result instanceof Promise ? result.then(report) : report(result);
  };
}

/** Replaces `process.loadEnvFile`, which reads the file and sets its variables where JavaScript cannot see. */
function loadEnvFile(file: fs.PathLike = '.env'): void {
  const variables = parseEnv(fs.readFileSync(file, 'utf8'));
  for (const [name, value] of Object.entries(variables)) {
    process.env[name] ??= value as string;
  }
}

/** Wraps the functions that read files. It gives the function that puts the originals back. */
function wrapReaders(): () => void {
  const originals = {
    readFileSync: fs.readFileSync,
    readFile: fs.promises.readFile,
    loadEnvFile: Reflect.get(process, 'loadEnvFile'),
  };
  fs.readFileSync = withWatcher(originals.readFileSync as ReadFile) as typeof fs.readFileSync;
  fs.promises.readFile = withWatcher(originals.readFile as ReadFile) as typeof fs.promises.readFile;
  process.loadEnvFile = loadEnvFile;
  syncBuiltinESMExports();
  return () => {
    fs.readFileSync = originals.readFileSync;
    fs.promises.readFile = originals.readFile;
    process.loadEnvFile = originals.loadEnvFile;
    syncBuiltinESMExports();
    // Tracking async context slows every promise in the process.
    watchers.disable();
  };
}

const readers = new GlobalPatch(wrapReaders);

/** Runs `work`, and tells `watcher` of the files that it reads. */
export function watchReads<Result>(watcher: ReadWatcher, work: () => Promise<Result>): Promise<Result> {
  return readers.during(() => watchers.run(watcher, work));
}
