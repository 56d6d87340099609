import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import test from 'ava';
import { BIN, ROOT, start, temporaryFolder } from '../support/project.js';

/**
 * Installs a copy of the command with these files in its `node_modules`, and has one of its dependencies make the
 * requests. A file's value is its text, or `{ link }`. It gives the files that were loaded, and those that Node finds.
 */
async function resolveInCommand(t, files, requests) {
  const folder = temporaryFolder(t);
  fs.cpSync(path.dirname(BIN), path.join(folder, 'cli'), { recursive: true });
  const requirer = 'picocolors/lib/requirer.js';
  const dependency = {
    'picocolors/index.js': `require('./lib/requirer');
      module.exports = require(${JSON.stringify(path.join(ROOT, 'node_modules/picocolors'))});`,
    [requirer]: `const load = (request) => { try { return require(request); } catch (error) { return error.code; } };
      console.error(JSON.stringify(${JSON.stringify(requests)}.map(load)));`,
  };
  for (const [name, content] of Object.entries({ ...dependency, ...files })) {
    const file = path.join(folder, 'node_modules', name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    if (typeof content === 'string') fs.writeFileSync(file, content);
    else fs.symlinkSync(content.link, file);
  }

  const env = { TMPDIR: temporaryFolder(t), NODE_PATH: path.join(ROOT, 'node_modules') };
  const { stderr } = await start(process.execPath, [path.join(folder, 'cli/seed.cjs'), '--version'], { env }).done;
  const nodeRequire = createRequire(path.join(folder, 'node_modules', requirer));
  function resolveInNode(request) {
    try {
      return nodeRequire.resolve(request);
    } catch (error) {
      return error.code;
    }
  }
  return { loaded: JSON.parse(stderr), expected: requests.map(resolveInNode) };
}

const MODULE = 'module.exports = __filename;';
const modules = (...names) => Object.fromEntries(names.map((name) => [name, MODULE]));

const findsAsNode = test.macro(async (t, files, requests) => {
  const { loaded, expected } = await resolveInCommand(t, files, requests);
  t.deepEqual(loaded, expected);
});

test(
  'finds files beside, below and above a module',
  findsAsNode,
  modules('picocolors/a.js', 'picocolors/lib/a.js', 'picocolors/lib/sub/a.js'),
  ['./a', './a.js', './sub/a', '../a', '../lib/a', './sub/../a', './/a', './absent', './absent/a'],
);

test(
  'prefers the exact name, then .js, then a folder',
  findsAsNode,
  modules(...['a', 'a.js', 'b.js', 'b/index.js', 'c/index.js'].map((name) => `picocolors/lib/${name}`)),
  ['./a', './b', './b/', './b/.', './c'],
);

test(
  'gives the real path of a linked file, folder or package',
  findsAsNode,
  {
    ...modules('store/real/a.js', 'store/real/b.js', 'store/real/c.js'),
    'store/real/package.json': '{}',
    'picocolors/lib/a.js': { link: '../../store/real/a.js' },
    'picocolors/lib/sub': { link: '../../store/real' },
    linked: { link: 'store/real' },
  },
  ['./a', './sub/b', 'linked/c'],
);

test(
  'takes a file from the nearest package that has it',
  findsAsNode,
  {
    ...modules('tools/a.js', 'tools/b.js', 'picocolors/node_modules/tools/a.js'),
    'tools/package.json': '{}',
    'picocolors/node_modules/tools/package.json': '{}',
  },
  ['tools/a', 'tools/b', 'tools/absent', 'absent/a'],
);

test(
  'does not take a farther package for a nearer one that has no package.json',
  findsAsNode,
  { ...modules('tools/a.js', 'picocolors/node_modules/tools/a.js'), 'tools/package.json': '{}' },
  ['tools/a'],
);

test(
  "follows a package's exports",
  findsAsNode,
  {
    ...modules('tools/a.js', 'tools/b.js'),
    'tools/package.json': JSON.stringify({ exports: { './a': './b.js', './package.json': './package.json' } }),
  },
  ['tools/a', 'tools/b'],
);
