import fs from 'node:fs';
import { openProject } from '../../src/index.ts';
import { onSqlite } from '../support/project.js';

const ESM = "import { onPostMigrate } from 'postmigrate';";
const COMMONJS = "const { onPostMigrate } = require('postmigrate');";

/** Code that registers a handler that prints its name. */
const registers = (name) => `onPostMigrate('main', () => console.log('handler ${name}'));`;
const esm = (name, rest = '') => `${ESM} ${registers(name)} ${rest}`;
const commonJs = (name, rest = '') => `${COMMONJS} ${registers(name)} ${rest}`;
const knexfile = (opening) =>
  `${opening}\nexport default { client: 'better-sqlite3', connection: { filename: 'test.db' } };`;

function handlersIn(stdout) {
  const names = stdout.match(/(?<=^handler ).*/gm) ?? [];
  return names.join(' ');
}

/** Projects, with the names of their handlers in the order in which those run. */
const PROJECTS = {
  'ESM that uses __dirname': ['m', { 'management.js': esm('m', 'export const here = `${__dirname}/x`;') }],
  'ESM that uses require': ['m', { 'management.mjs': esm('m', "require('node:os');") }],
  'CommonJS in a package of type module': ['m', { 'management.js': commonJs('m', 'module.exports = {};') }],
  'ESM in a package of type commonjs': ['m', { 'package.json': '{ "type": "commonjs" }', 'management.js': esm('m') }],
  'an import with no extension': ['h m', { 'management.js': esm('m', "import './h';"), 'h.js': esm('h') }],
  'a dynamic import with no extension': [
    'm h',
    { 'management.js': esm('m', "await import('./h');"), 'h.ts': esm('h') },
  ],
  'an import that uses __dirname, after one that does not': [
    'a b m',
    {
      'management.js': esm('m', "import './a.js'; import './b.js';"),
      'a.js': esm('a'),
      'b.js': esm('b', '__dirname;'),
    },
  ],
  'JavaScript that uses __dirname, imported by TypeScript': [
    'h m',
    { 'management.ts': esm('m', "import './h.js';"), 'h.js': esm('h', '__dirname;') },
  ],
  'CommonJS that requires TypeScript': [
    'm h',
    { 'management.cjs': commonJs('m', "require('./h.ts');"), 'h.ts': esm('h', 'export const n: number = 1;') },
  ],
  'a module that one importer imports and another requires': [
    'm h',
    {
      'knexfile.js': knexfile("import './h.js';"),
      'management.ts': esm('m', "require('./h.js');"),
      'h.js': esm('h'),
    },
  ],
  'ESM in a package with no type, imported by JavaScript and by TypeScript': [
    'h m',
    {
      'package.json': '{}',
      'knexfile.js': knexfile("import './h.js';"),
      'management.ts': esm('m', "import './h.js';"),
      'h.js': esm('h'),
    },
  ],
  'ESM with a top-level await': [
    'h m',
    { 'management.js': esm('m', "import './h.js';"), 'h.js': `await null; ${esm('h')}` },
  ],
  'ESM in a package with no type, which TypeScript imports and which has a default import of compiled CommonJS': [
    'h m',
    {
      'package.json': '{}',
      'management.ts': esm('m', "import './h.js';"),
      'h.js': esm('h', "import run from './built.cjs'; run();"),
      'built.cjs': 'exports.__esModule = true; exports.default = () => {};',
    },
  ],
  'a knexfile that uses __dirname': ['k', { 'knexfile.js': knexfile(esm('k', '__dirname;')) }],
  'a management module that the knexfile imports': [
    'm',
    { 'knexfile.js': knexfile("import './management.js';"), 'management.js': esm('m', '__filename;') },
  ],
  'a TypeScript management module that the knexfile imports': [
    'm',
    { 'knexfile.js': knexfile("import './management.js';"), 'management.ts': esm('m') },
  ],
  'modules that import each other': [
    'h m',
    { 'management.ts': esm('m', "import './h';"), 'h.ts': esm('h', "import './management';") },
  ],
  'an import of a name that Node cannot see in CommonJS': [
    'h m',
    {
      'management.js': esm('m', "import { late } from './h.cjs'; late();"),
      'h.cjs': commonJs('h', 'Object.assign(module.exports, { late() {} });'),
    },
  ],
  'a loop that registers one function several times': [
    'm m',
    {
      'management.js': `${ESM} const handler = () => console.log('handler m');
        for (const app of ['main', 'main']) onPostMigrate(app, handler);
        __dirname;`,
    },
  ],
  'modules that register through an async function': [
    'h f f',
    {
      'management.ts': "import './a.js'; import { register } from './h.js'; await register();",
      'a.js': "import { register } from './h.js'; await register(); __dirname;",
      'h.js': esm('h', `export async function register() { await null; ${registers('f')} }`),
    },
  ],
  'a callback of a module on which Node gives up': [
    'm',
    {
      'management.js': `${ESM} await new Promise((done) => setTimeout(() => { ${registers('m')} done(); })); __dirname;`,
    },
  ],
  'CommonJS that Node starts twice': [
    'h',
    { 'management.cjs': "require('./h.cjs');", 'h.cjs': commonJs('h', "require('./types');"), 'types.ts': '' },
  ],
  'a compiled module on which Node later gives up halfway': [
    'first second m',
    {
      'package.json': '{}',
      'knexfile.ts': knexfile("import './h.js';"),
      'management.js': esm('m', "import './h.js';"),
      'h.js': esm('first', `__dirname; ${registers('second')}`),
    },
  ],
  'JSON that is imported with no attribute': [
    'm',
    { 'management.js': esm('m', "import list from './list.json'; list.at(0);"), 'list.json': '[]' },
  ],
};

for (const [subject, [names, files]] of Object.entries(PROJECTS)) {
  onSqlite(`runs the handlers of ${subject} once`, async (t, p) => {
    const { stdout } = await p.write(files).seed('migrate');
    t.is(handlersIn(stdout), names);
  });
}

const FAULTS = {
  'a SyntaxError of its own': { 'management.js': esm('m', "JSON.parse('{');") },
  'a ReferenceError of its own': { 'management.js': esm('m', 'missing;') },
  'an import of a missing file': { 'management.js': esm('m', "await import('./missing.js');") },
  'a require of a broken file': { 'management.cjs': commonJs('m', "require('./h.cjs');"), 'h.cjs': 'const = 1;' },
  'an error under a TypeScript importer': { 'management.ts': "import './h.js';", 'h.js': esm('m', 'throw 1;') },
};

for (const [fault, files] of Object.entries(FAULTS)) {
  onSqlite(`reports ${fault}, and runs no handler`, async (t, p) => {
    const { stdout, stderr } = await p.write(files).attempt('migrate');
    t.regex(stderr, /management\.\w+ could not be loaded/);
    t.is(stdout, '');
  });
}

onSqlite('runs each handler once where Node gives up on a computed import', async (t, p) => {
  p.write({
    'management.js': esm('m', "for (const name of ['a', 'b']) await import(`./${name}.js`);"),
    'a.js': esm('a'),
    'b.js': esm('b', '__dirname;'),
  });
  const { stdout } = await p.seed('migrate');
  t.deepEqual(handlersIn(stdout).split(' ').sort(), ['a', 'b', 'm']);
});

/** Runs a program that migrates once for each step, after it has written that step's files. */
async function handlersOfEachRun(p, steps, opening = '') {
  p.write({
    'program.mjs': `import fs from 'node:fs';
      import { openProject } from 'postmigrate';
      ${opening}
      for (const files of ${JSON.stringify(steps)}) {
        for (const [name, text] of Object.entries(files)) fs.writeFileSync(name, text);
        try {
          const project = await openProject();
          await project.migrate().finally(() => project.close());
        } catch (error) {
          console.log('handler ' + error.code);
        }
        console.log('---');
      }`,
  });
  const { stdout } = await p.node(['program.mjs']);
  const runs = stdout.split('---').slice(0, -1);
  return runs.map(handlersIn);
}

const FAILS_FIRST_TIME = "if (!globalThis.tried) { globalThis.tried = true; throw new Error('not yet'); }";

for (const extension of ['js', 'ts', 'cjs']) {
  const module = extension === 'cjs' ? commonJs : esm;
  const importing = (file) => (extension === 'cjs' ? `require('./${file}');` : `import './${file}';`);
  const management = `management.${extension}`;
  const helper = `h.${extension}`;
  const withHelper = (name, rest) => importing(helper) + module(name, rest);

  onSqlite(`keeps the handlers of a .${extension} import through a failed load`, async (t, p) => {
    const files = { [management]: withHelper('m', FAILS_FIRST_TIME), [helper]: module('h') };
    t.deepEqual(await handlersOfEachRun(p, [files, {}, {}]), ['SEED_MODULE', 'h m', 'h m']);
  });

  onSqlite(`drops the handlers of the failed run of a .${extension} import`, async (t, p) => {
    const files = { [management]: withHelper('m'), [helper]: module('h', FAILS_FIRST_TIME) };
    t.deepEqual(await handlersOfEachRun(p, [files, {}, {}]), ['SEED_MODULE', 'h m', 'h m']);
  });

  onSqlite(`follows each change to a .${extension} management module`, async (t, p) => {
    const steps = [
      { [management]: withHelper('first'), [helper]: module('h') },
      { [management]: withHelper('second') },
      { [management]: importing(helper) },
      { [management]: withHelper('last') },
    ];
    t.deepEqual(await handlersOfEachRun(p, steps), ['h first', 'h second', 'h', 'h last']);
  });

  onSqlite(`replaces the handlers of a changed .${extension} module that the knexfile imports`, async (t, p) => {
    // When CommonJS throws below an ES module, Node 20 also raises an unhandled rejection, which ends the program.
    const config = extension === 'cjs' ? 'knexfile.ts' : 'knexfile.js';
    const steps = [
      { [config]: knexfile(`import './${management}';`), [management]: module('broken', 'throw new Error();') },
      { [management]: module('first') },
      { [management]: module('second') },
    ];
    t.deepEqual(await handlersOfEachRun(p, steps), ['SEED_MODULE', 'first', 'second']);
  });
}

onSqlite('drops the handlers of failed CommonJS that jiti runs again', async (t, p) => {
  const files = {
    'knexfile.ts': knexfile("import './management.js';"),
    'management.ts': esm('m', "import './h.cjs';"),
    'h.cjs': commonJs('h', FAILS_FIRST_TIME),
  };
  t.deepEqual(await handlersOfEachRun(p, [files, {}, {}]), ['h m', 'h m', 'h m']);
});

onSqlite('runs the handlers of a shared function for each project that calls it, and for no other', async (t, p) => {
  p.write({
    'shared.js': `${ESM} export function register() { ${registers('shared')} }`,
    'a/knexfile.js': knexfile("import { register } from '../shared.js'; register();"),
    'b/knexfile.js': knexfile("import { register } from '../shared.js'; register();"),
    'c/knexfile.js': knexfile("import '../shared.js';"),
    'program.js': `import { openProject } from 'postmigrate';
      for (const cwd of ['a', 'b', 'c']) {
        const project = await openProject({ cwd });
        console.log('handler ' + cwd);
        await project.migrate().finally(() => project.close());
      }`,
  });
  const { stdout } = await p.node(['program.js']);
  t.is(handlersIn(stdout), 'a shared b shared c');
});

onSqlite("keeps a knexfile's own handlers, and replaces those that its function registers", async (t, p) => {
  const source = knexfile(esm('k')).replace(/default (.*);/, `default () => { ${registers('f')} return $1; };`);
  t.deepEqual(await handlersOfEachRun(p, [{ 'knexfile.js': source }, {}]), ['k f', 'k f']);
});

onSqlite('runs a handler once when the program has imported its module too', async (t, p) => {
  p.write({ 'management.js': esm('m', "export const later = () => import('./h.ts');"), 'h.ts': '' });
  t.deepEqual(await handlersOfEachRun(p, [{}], "import './management.js';"), ['m']);
});

onSqlite("runs a TypeScript knexfile's handler once for projects that are opened together", async (t, p) => {
  p.write({
    'knexfile.ts': knexfile(esm('k', 'await new Promise((resolve) => setTimeout(resolve, 20));')),
    'program.js': `import { openProject } from 'postmigrate';
      const [project] = await Promise.all([openProject(), openProject()]);
      await project.migrate().finally(() => project.close());`,
  });
  const { stdout } = await p.node(['program.js']);
  t.is(stdout, 'handler k\n');
});

onSqlite('gives modules the running copy of the package where the project has none', async (t, p) => {
  fs.rmSync(p.path('node_modules/postmigrate'));
  p.write({ 'knexfile.js': knexfile(esm('k')), 'management.cjs': commonJs('m') });
  const { stdout } = await p.seed('migrate');
  t.is(handlersIn(stdout), 'k m');
});

const PADDING = `// ${'x'.repeat(300_000)}\n`;

for (const code of ['await Promise.resolve();', 'import.meta.url.length;', '@((type) => type) class Decorated {}']) {
  onSqlite(`runs a large TypeScript module that has ${code}`, async (t, p) => {
    const { stdout } = await p.write({ 'management.ts': PADDING + esm('m', code) }).seed('migrate');
    t.is(stdout, 'handler m\n');
  });
}

const SYNTAX_ERRORS = [
  { file: 'knexfile.js', files: { 'knexfile.js': '\nconst = 1;' } },
  { file: 'knexfile.ts', files: { 'knexfile.ts': `${PADDING}const = 1;` } },
  { file: 'h.ts', files: { 'knexfile.ts': "import './h';", 'h.ts': '\nconst = 1;' } },
  { file: 'h.cjs', files: { 'knexfile.ts': "import './h.cjs';", 'h.cjs': '\nconst = 1;' } },
];

for (const { file, files } of SYNTAX_ERRORS) {
  onSqlite(`gives the place of a syntax error in ${file}`, async (t, p) => {
    const error = await t.throwsAsync(openProject({ cwd: p.write(files).dir }));
    t.like(error, { code: 'SEED_MODULE', file, line: 2 });
  });
}
