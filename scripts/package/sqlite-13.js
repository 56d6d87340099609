import assert from 'node:assert/strict';
import { emptyProject, installTool, run } from './scratch.js';

const SEED = 'node_modules/postmigrate/dist/cli/seed.cjs';

export function checkSqlite13(tarball) {
  const folder = emptyProject('sqlite-13');
  const node22 = installTool(`node-${process.platform}-${process.arch}`, '22', 'bin/node');
  run(folder, 'npm', 'install', '--ignore-scripts', tarball, 'better-sqlite3@13');
  run(folder, node22, SEED, 'init');
  run(folder, node22, SEED, 'migrate');
  assert.match(run(folder, node22, SEED, 'dumpdata'), /"slug":"guides"/);
  if (parseInt(process.versions.node) < 22) {
    assert.throws(
      () => run(folder, process.execPath, SEED, 'migrate'),
      /needs Node 22 .* npm install better-sqlite3@12/,
    );
  }
  run(folder, 'npm', 'install', '--ignore-scripts', 'better-sqlite3@12');
  assert.throws(() => run(folder, process.execPath, SEED, 'migrate'), /no binary .* Run: npm rebuild better-sqlite3/);
  console.log('better-sqlite3 13 works on Node 22, and a driver that cannot run gives the command that mends it.');
}
