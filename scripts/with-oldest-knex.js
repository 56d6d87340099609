// Runs a command in a copy of this project that has the oldest knex that package.json allows. The copy shares every
// other package, so nothing has to be compiled again.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { compile, declareTypes, hasDeclarations, isStale } from './compile.js';

const ROOT = path.resolve(import.meta.dirname, '..');
const [program, ...args] = process.argv.slice(2);

function oldestVersion() {
  const { peerDependencies } = JSON.parse(fs.readFileSync(path.join(ROOT, 'package.json'), 'utf8'));
  return /[\d.]+/.exec(peerDependencies.knex)[0];
}

/** With its own dependencies inside its folder, knex can be moved as a whole. */
function installKnex(folder, version) {
  fs.mkdirSync(folder);
  fs.writeFileSync(path.join(folder, 'package.json'), '{}');
  const flags = ['--install-strategy=nested', '--ignore-scripts', '--no-audit', '--silent'];
  execFileSync('npm', ['install', ...flags, `knex@${version}`], { cwd: folder, stdio: 'inherit' });
  return path.join(folder, 'node_modules/knex');
}

function copyProject(copy, knexFolder) {
  const isCopied = (file) => !['node_modules', '.git', 'dist'].includes(path.relative(ROOT, file));
  fs.cpSync(ROOT, copy, { recursive: true, filter: isCopied });
  const packages = path.join(copy, 'node_modules');
  fs.mkdirSync(packages);
  fs.renameSync(knexFolder, path.join(packages, 'knex'));
  for (const name of fs.readdirSync(path.join(ROOT, 'node_modules'))) {
    if (name !== 'knex') fs.symlinkSync(path.join(ROOT, 'node_modules', name), path.join(packages, name));
  }
  // The build comes last, so that it is newer than the copied source.
  fs.cpSync(path.join(ROOT, 'dist'), path.join(copy, 'dist'), { recursive: true });
}

// Like a user, the copy gets a build that was made with the newest knex, whose types the source needs.
if (isStale()) await compile();
if (!hasDeclarations()) declareTypes();

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'postmigrate-knex-'));
try {
  const version = oldestVersion();
  const copy = path.join(scratch, 'project');
  copyProject(copy, installKnex(path.join(scratch, 'knex'), version));
  console.log(`With knex ${version}:`);
  process.exitCode = spawnSync(program, args, { cwd: copy, stdio: 'inherit' }).status ?? 1;
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
