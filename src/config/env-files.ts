// Notices a knexfile opening an env file. Nothing else can tell: dotenv never overrides a variable, so once ours are
// in sight, loading `.env.test` leaves no trace. Every such loader reads its file through one of these functions.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseEnv } from 'node:util';
import { isModuleName } from './modules.js';

/** Told of an env file that is about to be read. It gives the path to read in its place. */
type OnEnvFile = (file: string) => string;

/** Such as `.env.test`, `test.env` or `env/test`. */
function isEnvFile(file: string): boolean {
  const name = path.basename(file);
  if (isModuleName(name) || /\.(json|map|pem|crt|key)$/.test(name)) return false;
  return /(^|[._-])env($|[._-])/i.test(name) || /^\.?envs?$/.test(path.basename(path.dirname(file)));
}

function watching<Read extends (file: never, ...rest: never[]) => unknown>(read: Read, onEnvFile: OnEnvFile): Read {
  const watched = (given: unknown, ...rest: never[]): unknown => {
    const file = given instanceof URL ? fileURLToPath(given) : given;
    return read((typeof file === 'string' && isEnvFile(file) ? onEnvFile(file) : given) as never, ...rest);
  };
  return watched as unknown as Read;
}

/** Gives the function that puts the originals back. */
function install(onEnvFile: OnEnvFile): () => void {
  const { readFileSync } = fs;
  const { readFile } = fs.promises;
  const loadEnvFile = process.loadEnvFile.bind(process);
  fs.readFileSync = watching(readFileSync, onEnvFile);
  fs.promises.readFile = watching(readFile, onEnvFile);
  // Node's own reads and sets behind JavaScript's back.
  process.loadEnvFile = (given = '.env') => {
    const file = onEnvFile(given instanceof URL ? fileURLToPath(given) : given.toString());
    for (const [name, value] of Object.entries(parseEnv(readFileSync(file, 'utf8')))) {
      process.env[name] ??= value as string;
    }
  };
  syncBuiltinESMExports();
  return () => {
    fs.readFileSync = readFileSync;
    fs.promises.readFile = readFile;
    process.loadEnvFile = loadEnvFile;
    syncBuiltinESMExports();
  };
}

let watch: { uninstall: () => void; users: number } | undefined;

/** Calls that overlap share the first one's `onEnvFile`. */
export async function watchEnvFiles<Result>(onEnvFile: OnEnvFile, work: () => Promise<Result>): Promise<Result> {
  const current = (watch ??= { uninstall: install(onEnvFile), users: 0 });
  current.users++;
  try {
    return await work();
  } finally {
    if (--current.users === 0) {
      watch = undefined;
      current.uninstall();
    }
  }
}
