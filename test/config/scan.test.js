import test from 'ava';
import { scanModule } from '../../src/config/modules/scan.ts';

const NEEDS_COMMONJS = [
  'join(__dirname, "x")',
  'join(root, __dirname, name)',
  'const text = `a ${{ b: `${__filename}` }.b}`',
  'const { a } = require("a")',
  'const all = [...require("a")]',
  'if (require.main === module) run()',
  'module.exports = {}',
  'exports.up = () => {}',
  'Object.defineProperty(exports, "__esModule", { value: true })',
  'const quote = /["\']/; __dirname',
  'const half = a / 2 + __dirname.length / 2',
  'import.meta.env.MODE',
];

const RUNS_IN_NODE = [
  '// require("a")\n/* __dirname */',
  'raw("module.exports = __dirname")',
  'raw(`require(${a}) __dirname`)',
  'const pattern = /__dirname/',
  'const __dirname = dirname(url); join(__dirname)',
  'const __filename = name(), __dirname = dirname(__filename); join(__dirname)',
  'import { a, __dirname } from "./paths.js"; join(__dirname)',
  'const require = createRequire(url); require("a")',
  'typeof __dirname === "string" ? __dirname : "."',
  'options.require("a"); options?.__dirname; ({ __dirname: 1, require(a) {} })',
  'list.map((module) => module.id)',
  'for (const module of modules) module.exports.run()',
];

for (const source of NEEDS_COMMONJS) {
  test(`finds a name that Node lacks in ${source}`, (t) => t.true(scanModule(source).needsCommonJsNames));
}

for (const source of RUNS_IN_NODE) {
  test(`finds no name that Node lacks in ${source}`, (t) => t.false(scanModule(source).needsCommonJsNames));
}

for (const [source, expected] of [
  ['export const up = 1', true],
  ['import"a"', true],
  ['import.meta.url', true],
  ['exports.up = () => import("a")', false],
  ['raw("export default"); data.export(a); ({ import: 1 })', false],
]) {
  test(`tells whether ${source} has ESM syntax`, (t) => t.is(scanModule(source).hasEsmSyntax, expected));
}

test('lists the imports whose specifier is a plain string', (t) => {
  const source = `import a from './a.js'; import "b"; export * from './c'; // import 'comment'
    await import(\`./d\`); await import(\`./\${name}\`); require('./e'); require('./' + name); knex.from('table');`;
  t.deepEqual(scanModule(source).requests, [
    { specifier: './a.js', kind: 'static' },
    { specifier: 'b', kind: 'static' },
    { specifier: './c', kind: 'static' },
    { specifier: './d', kind: 'dynamic' },
    { specifier: './e', kind: 'require' },
  ]);
});
