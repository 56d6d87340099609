// Notices a knexfile opening an env file. Nothing else can tell: dotenv never overrides a variable, so once ours are
// in sight, loading `.env.test` leaves no trace. Every such loader reads its file through one of these functions.
import { AsyncLocalStorage } from 'node:async_hooks';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseEnv } from 'node:util';
import { isModuleName } from './modules.js';

/** Hears of the files that some work reads, except for modules and JSON. */
export interface ReadWatcher {
  /** Gives the path to read in place of `file`. */
  beforeRead(file: string): string;
  afterRead(file: string, text: string): void;
}

const watchers = new AsyncLocalStorage<ReadWatcher>();

/** Such as `.env.test` or `test.env`. */
export const isEnvFileName = (file: string): boolean => /^\.env($|[._-])|\.env$/i.test(path.basename(file));

function watchedPath(given: unknown): string | undefined {
  const file = given instanceof URL ? fileURLToPath(given) : given;
  return typeof file === 'string' && !isModuleName(file) && !/\.(json|map)$/.test(file) ? file : undefined;
}

type Read = (file: unknown, options?: unknown) => string | Buffer | Promise<string | Buffer>;

function watching(read: Read): Read {
  return (given, options) => {
    const watcher = watchers.getStore();
    const file = watcher && watchedPath(given);
    if (!watcher || file === undefined) return read(given, options);
    const report = (content: string | Buffer): string | Buffer => {
      watcher.afterRead(file, content.toString());
      return content;
    };
    const result = read(watcher.beforeRead(file), options);
    return result instanceof Promise ? result.then(report) : report(result);
  };
}

/** Node's own version reads the file and sets its variables where JavaScript cannot see. */
function loadEnvFile(file: fs.PathLike = '.env'): void {
  for (const [name, value] of Object.entries(parseEnv(fs.readFileSync(file, 'utf8')))) {
    process.env[name] ??= value as string;
  }
}

/** Gives the function that puts the originals back. */
function install(): () => void {
  const originals = {
    readFileSync: fs.readFileSync,
    readFile: fs.promises.readFile,
    loadEnvFile: Reflect.get(process, 'loadEnvFile'),
  };
  fs.readFileSync = watching(originals.readFileSync as Read) as typeof fs.readFileSync;
  fs.promises.readFile = watching(originals.readFile as Read) as typeof fs.promises.readFile;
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

let installed: { uninstall: () => void; users: number } | undefined;

export async function watchReads<Result>(watcher: ReadWatcher, work: () => Promise<Result>): Promise<Result> {
  const current = (installed ??= { uninstall: install(), users: 0 });
  current.users++;
  try {
    return await watchers.run(watcher, work);
  } finally {
    if (--current.users === 0) {
      installed = undefined;
      current.uninstall();
    }
  }
}
