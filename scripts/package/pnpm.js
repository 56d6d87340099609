import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { createDatabase } from '../../test/support/servers.js';
import { emptyProject, installTool, run } from './scratch.js';

/** Enough for the loader's keys to leave memory. */
const ROWS = 200_000;

function largeFixture() {
  const line = (i) => `{"model":"blog.tag","fields":{"slug":"tag-${i}","name":"Tag"}}\n`;
  return Array.from({ length: ROWS }, (_, i) => line(i)).join('');
}

/** pnpm 10 runs no install script unless it is told to, so nothing gets compiled. */
export async function checkPnpm(tarball) {
  const folder = emptyProject('pnpm', { type: 'module' });
  const program = installTool('pnpm', '10', 'bin/pnpm.cjs');
  const pnpm = (...args) => run(folder, process.execPath, program, ...args);
  pnpm('add', tarball, 'pg', 'mysql2', '--store-dir', path.join(folder, '.store'));
  pnpm('exec', 'seed', 'init');
  fs.writeFileSync(path.join(folder, 'large.jsonl'), largeFixture());
  for (const backend of ['postgresql', 'mysql']) {
    const { url, drop } = await createDatabase(backend);
    try {
      pnpm('exec', 'seed', 'migrate', '--url', url);
      pnpm('exec', 'seed', 'loaddata', 'large.jsonl', '--url', url);
      const dump = pnpm('exec', 'seed', 'dumpdata', '--format', 'jsonl', '--url', url);
      assert.equal(dump.trimEnd().split('\n').length, ROWS + 2);
    } finally {
      await drop();
    }
  }
  // Release 13 of the SQLite driver brings its binary along, but needs Node 22.
  if (parseInt(process.versions.node) >= 22) pnpm('exec', 'seed', 'migrate');
  else assert.throws(() => pnpm('exec', 'seed', 'migrate'), /Run: pnpm /);
  console.log('Installed with pnpm: a large load works on both servers, with no addon.');
}
