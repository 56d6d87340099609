import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { emptyProject, run } from './scratch.js';

const PROGRAM = `import { openProject } from 'postmigrate';
import { createTestDatabase } from 'postmigrate/testing';

async function main() {
  const project = await openProject();
  await project.migrate();
  await project.loaddata(['tag.csv']);
  await project.dumpdata([], { output: 'all.xml.zip' });
  await project.loaddata(['all.xml.zip']);
  await project.sqlcustom(['blog']);
  const { records } = await project.dumpdata();
  await project.close();
  const db = await createTestDatabase();
  console.log(records, (await db.knex('blog_tag')).length);
  await db.close();
}
void main();
`;

/** Any ESM bundle that holds CommonJS packages needs this. */
const BANNER =
  "import { createRequire as bannerRequire } from 'node:module'; const require = bannerRequire(import.meta.url);";

/** Runs the bundle in a copy of the project that has no package but knex and its driver. */
export async function checkBundles(installed) {
  for (const format of ['cjs', 'esm']) {
    const folder = emptyProject(`bundle-${format}`, { type: 'module' });
    for (const name of ['knexfile.ts', 'migrations', 'sql', 'seeds']) {
      fs.cpSync(path.join(installed, name), path.join(folder, name), { recursive: true });
    }
    fs.mkdirSync(path.join(folder, 'node_modules'));
    fs.symlinkSync(path.join(installed, 'node_modules/knex'), path.join(folder, 'node_modules/knex'));
    fs.writeFileSync(path.join(folder, 'tag.csv'), '\ufeffslug,name\nmore,Café\n', 'utf16le');
    const outfile = path.join(folder, format === 'cjs' ? 'main.cjs' : 'main.mjs');
    const { warnings } = await build({
      stdin: { contents: PROGRAM, resolveDir: installed },
      outfile,
      format,
      bundle: true,
      minify: true,
      platform: 'node',
      external: ['knex'],
      banner: { js: format === 'esm' ? BANNER : '' },
    });
    assert.deepEqual(warnings, []);
    assert.equal(run(folder, process.execPath, outfile), '3 2\n');
  }
  console.log('The library runs from an esbuild bundle, as CommonJS and as ESM.');
}
