// Installs the package as users would, and uses it: from a tarball and from git, with npm and pnpm, and in a bundle.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkBundles } from './package/bundle.js';
import { checkPnpm } from './package/pnpm.js';
import { emptyProject, env, offerBinary, pack, root, run, scratch } from './package/scratch.js';
import { checkSqlite13 } from './package/sqlite-13.js';

const CONSUMER = `import { defineConfig, getOrCreate, onPostMigrate, openProject, SeedError } from 'postmigrate';
import { createTestDatabase } from 'postmigrate/testing';

export const config = defineConfig({ seed: { models: { 'blog.tag': { convert: { name: (name: string) => name.trim() } } } } });
// @ts-expect-error A misspelt policy must not compile.
defineConfig({ seed: { initialData: 'keep-edit' } });
onPostMigrate('blog', ({ createdModels }) => createdModels.map((label) => label.toUpperCase()));

export async function main(): Promise<boolean> {
  await using db = await createTestDatabase();
  await using project = await openProject({ url: db.url });
  await getOrCreate(db.knex, 'blog_tag', { slug: 'more' }, { name: 'More' });
  return (await project.migrate()).upToDate && (await project.dumpdata()).records === 3 && new SeedError('') instanceof Error;
}
void main().then(console.log);
`;

function install(name, source, manifest) {
  const folder = emptyProject(name, manifest);
  run(folder, 'npm', 'install', source);
  run(folder, 'npx', '--no', 'seed', 'init');
  run(folder, 'npx', '--no', 'seed', 'migrate');
  assert.match(run(folder, 'npx', '--no', 'seed', 'dumpdata'), /"slug":"guides"/);
  console.log(`Installed from ${name}: init and migrate work.`);
  return folder;
}

function compileAgainst(folder) {
  const noDriver = () => run(folder, 'npx', '--no', '--', 'seed', 'status', '--url', 'postgres://localhost/none');
  assert.throws(noDriver, /Run: npm install pg/);
  run(folder, 'npm', 'install', '--ignore-scripts', 'typescript@5.9', '@types/node@20');
  for (const file of ['consumer.mts', 'consumer.cts']) fs.writeFileSync(path.join(folder, file), CONSUMER);
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2022', '--outDir', 'out'];
  run(folder, 'npx', '--no', '--', 'tsc', ...flags, 'consumer.mts', 'consumer.cts', 'knexfile.ts');
  for (const file of ['consumer.mjs', 'consumer.cjs']) {
    assert.equal(run(folder, process.execPath, `out/${file}`), 'true\n');
  }
  console.log('A strict TypeScript consumer compiles and runs, as ESM and as CommonJS.');
}

try {
  offerBinary();
  const { tarball, files } = pack();
  const shipped = /^(dist\/.*\.(c?js|d\.c?ts)|docs\/.*\.md|(README|CHANGELOG)\.md|LICENSE|package\.json)$/;
  assert.deepEqual(
    files.filter((file) => !shipped.test(file.path)),
    [],
  );
  run(root, 'npx', '--no', '--', 'publint', '--strict', tarball);
  env.TMPDIR = scratch;
  compileAgainst(install('tarball', tarball, {}));
  await checkBundles(install('git', `git+${pathToFileURL(root).href}`, { type: 'module' }));
  await checkPnpm(tarball);
  checkSqlite13(tarball);
} catch (error) {
  console.error(error.stdout ?? '', error.message);
  process.exitCode = 1;
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
