#!/usr/bin/env node
// Starts the command, which is one large file beside this one. Compiling that file takes a tenth of a migrate that has
// nothing to do, so V8's compiled code is kept for the next run, as Node 22 can do for any module.
/* eslint-disable @typescript-eslint/no-require-imports */
import fs = require('node:fs');
import path = require('node:path');
import vm = require('node:vm');
import folders = require('../backends/private-folder.js');

const BUNDLE = path.join(__dirname, 'command.cjs');

/** Each command uses other functions, and so has a cache of its own. */
function cacheFile(): string | undefined {
  if (process.env.NODE_DISABLE_COMPILE_CACHE) return undefined;
  const command = process.argv.slice(2).find((arg) => /^[a-z_]{1,20}$/.test(arg)) ?? 'seed';
  try {
    return path.join(folders.privateFolder(), `${command}.v8-cache`);
  } catch {
    // There is no temporary folder that is safe to use.
    return undefined;
  }
}

/** What a cache starts with. V8 itself checks only its own version and flags, and the length of the source. */
function stampOfBundle(): Buffer {
  const { size, mtimeMs, ctimeMs } = fs.statSync(BUNDLE);
  return Buffer.from(`${BUNDLE} ${size} ${mtimeMs} ${ctimeMs} ${process.execPath}\n`);
}

function readCache(file: string, stamp: Buffer): Buffer | undefined {
  try {
    const content = fs.readFileSync(file);
    return content.subarray(0, stamp.length).equals(stamp) ? content.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

/** The file is replaced in one step, since other runs may be reading it. */
function writeCache(file: string, content: Buffer): void {
  const draft = `${file}.${process.pid}`;
  try {
    fs.writeFileSync(draft, content, { flush: true });
    fs.renameSync(draft, file);
  } catch {
    // The next run only starts a little later.
  }
}

const file = cacheFile();
const stamp = stampOfBundle();
const cachedData = file === undefined ? undefined : readCache(file, stamp);
const script = new vm.Script(fs.readFileSync(BUNDLE, 'utf8'), { filename: BUNDLE, cachedData });
if (file !== undefined && (!cachedData || script.cachedDataRejected)) {
  // By the end, every function that the command needs has been compiled.
  process.once('exit', () => writeCache(file, Buffer.concat([stamp, script.createCachedData()])));
}

// A script has no `import()` of its own, so the build makes the command a function that is given one.
const runCommand = script.runInThisContext() as (require: NodeJS.Require, dynamicImport: unknown) => void;
runCommand(require, (specifier: string) => import(specifier));
