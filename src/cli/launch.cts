#!/usr/bin/env node
// Starts the command, which is one large file beside this one. Compiling that file, knex and the driver is a large
// part of a migrate that has nothing to do, so V8's compiled code is kept for the next run.
/* eslint-disable @typescript-eslint/no-require-imports */
import fs = require('node:fs');
import path = require('node:path');
import vm = require('node:vm');
import folders = require('../config/private-folder.js');
import installCachedRequire = require('./cached-require.cjs');
import CompileCache = require('./compile-cache.cjs');
import deploy = require('./deploy-commands.js');

// A later argument might be an option's value, so only the first can choose the smaller bundle.
const isDeployCommand = deploy.DEPLOY_COMMANDS.some((name) => name === process.argv[2]);
const BUNDLE = path.join(__dirname, isDeployCommand ? 'deploy-command.cjs' : 'command.cjs');

/** Each command uses other functions, and so has a cache of its own. */
function openCache(): CompileCache | undefined {
  if (process.env.NODE_DISABLE_COMPILE_CACHE || !CompileCache.isSupported) return undefined;
  const command = process.argv.slice(2).find((arg) => /^[a-z_]{1,20}$/.test(arg)) ?? 'seed';
  try {
    const file = path.join(folders.privateFolder(), `${command}.v8-cache`);
    return new CompileCache(file, `${__dirname} ${process.execPath}`);
  } catch {
    // There is no temporary folder that is safe to use.
    return undefined;
  }
}

const cache = openCache();
if (cache) process.once('exit', () => cache.save());
// The build keeps the file to ASCII, which is quicker to read than UTF-8.
const source = fs.readFileSync(BUNDLE, 'latin1');
const script = cache ? cache.compile(source, BUNDLE) : new vm.Script(source, { filename: BUNDLE });

// A script has no `import()` of its own, so the build makes the command a function that is given one.
const runCommand = script.runInThisContext() as (require: NodeJS.Require, dynamicImport: unknown) => void;
runCommand(cache ? installCachedRequire(cache, module) : require, (specifier: string) => import(specifier));
