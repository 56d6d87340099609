import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { BIN, start, temporaryFolder } from '../support/project.js';

const showHelp = (env) => start(process.execPath, [BIN, 'migrate', '--help'], { env }).done;
const cacheIn = (folder) => path.join(folder, `postmigrate-${process.getuid()}`, 'migrate.v8-cache');

test('keeps its compiled code for the next run, which leaves the cache as it is', async (t) => {
  const TMPDIR = temporaryFolder(t);
  const first = await showHelp({ TMPDIR });
  const written = fs.statSync(cacheIn(TMPDIR)).mtimeMs;
  t.deepEqual(await showHelp({ TMPDIR }), first);
  t.is(fs.statSync(cacheIn(TMPDIR)).mtimeMs, written);
});

test('replaces a cache that has been cut short', async (t) => {
  const TMPDIR = temporaryFolder(t);
  const first = await showHelp({ TMPDIR });
  fs.truncateSync(cacheIn(TMPDIR), 1000);
  t.deepEqual(await showHelp({ TMPDIR }), first);
  t.true(fs.statSync(cacheIn(TMPDIR)).size > 1000);
});

test('runs where there is no temporary folder', async (t) => {
  t.like(await showHelp({ TMPDIR: '/dev/null/nowhere' }), { code: 0, stderr: '' });
});

test('keeps no cache under NODE_DISABLE_COMPILE_CACHE', async (t) => {
  const TMPDIR = temporaryFolder(t);
  t.is((await showHelp({ TMPDIR, NODE_DISABLE_COMPILE_CACHE: '1' })).code, 0);
  t.deepEqual(fs.readdirSync(TMPDIR), []);
});
