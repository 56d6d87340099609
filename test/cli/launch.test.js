import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { BIN, on, onSqlite, migration, ROOT, start, temporaryFolder } from '../support/project.js';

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

test('replaces a cache that has been damaged', async (t) => {
  const TMPDIR = temporaryFolder(t);
  const first = await showHelp({ TMPDIR });
  const damaged = fs.readFileSync(cacheIn(TMPDIR)).fill(0, 20_000, 24_000);
  fs.writeFileSync(cacheIn(TMPDIR), damaged);
  t.deepEqual(await showHelp({ TMPDIR }), first);
  t.false(fs.readFileSync(cacheIn(TMPDIR)).equals(damaged));
});

test('runs where there is no temporary folder', async (t) => {
  t.like(await showHelp({ TMPDIR: '/dev/null/nowhere' }), { code: 0, stderr: '' });
});

test('keeps no cache under NODE_DISABLE_COMPILE_CACHE', async (t) => {
  const TMPDIR = temporaryFolder(t);
  t.is((await showHelp({ TMPDIR, NODE_DISABLE_COMPILE_CACHE: '1' })).code, 0);
  t.deepEqual(fs.readdirSync(TMPDIR), []);
});

/** A copy of the command whose colours come from a package that the test can change. */
function installWithOwnPackage(t) {
  const folder = temporaryFolder(t);
  fs.cpSync(path.dirname(BIN), path.join(folder, 'cli'), { recursive: true });
  const packageFile = path.join(folder, 'node_modules/picocolors/index.js');
  fs.mkdirSync(path.dirname(packageFile), { recursive: true });
  const env = { TMPDIR: temporaryFolder(t), NODE_PATH: path.join(ROOT, 'node_modules') };
  return (code) => {
    const real = JSON.stringify(path.join(ROOT, 'node_modules/picocolors'));
    fs.writeFileSync(packageFile, `${code}; module.exports = require(${real});`);
    return start(process.execPath, [path.join(folder, 'cli', path.basename(BIN)), '--version'], { env }).done;
  };
}

test('runs the new code of a package that has changed and kept its length', async (t) => {
  const runWith = installWithOwnPackage(t);
  t.is((await runWith("console.error('old')")).stderr, 'old\n');
  t.is((await runWith("console.error('new')")).stderr, 'new\n');
});

test('lets a package call import()', async (t) => {
  const runWith = installWithOwnPackage(t);
  t.like(await runWith("import('node:os')"), { code: 0, stderr: '' });
});

onSqlite('adds to its cache when a run needs more packages than the one before', async (t, p) => {
  const env = { TMPDIR: temporaryFolder(t) };
  await showHelp(env);
  t.is((await p.start(['migrate'], { env }).done).code, 0);
  t.true(fs.readFileSync(cacheIn(env.TMPDIR), 'latin1').includes('knex.js"'));
});

onSqlite('runs migrate from a smaller bundle, and from the whole one after an option', async (t, p) => {
  p.write({ 'migrations/1.js': migration('select 1 from absent') });
  const first = await p.start(['migrate', '--traceback']).done;
  const afterOption = await p.start(['--traceback', 'migrate']).done;
  t.regex(first.stderr, /cli.deploy-command\.cjs/);
  t.regex(afterOption.stderr, /cli.command\.cjs/);
});

onSqlite('migrates an app that has the name of a command which the smaller bundle lacks', async (t, p) => {
  p.configure({ apps: ['status'] }).write({ 'migrations/status/1.js': migration('create table t (id integer)') });
  const { stderr } = await p.seed('migrate', 'status');
  t.regex(stderr, /Applying status\.1/);
});

on('postgresql', "loads the driver without leaving a navigator in the user's process", async (t, p) => {
  p.write({ 'migrations/1.js': migration(() => console.log(`navigator is ${typeof globalThis.navigator}`)) });
  t.true((await p.seed('migrate')).stdout.includes(`navigator is ${typeof globalThis.navigator}`));
});
