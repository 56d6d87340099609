import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** A folder of `src` may import from its own line and from those below it, never from above. */
const LAYERS = [
  ['cli'],
  ['testing'],
  ['project'],
  ['commands', 'scaffold'],
  ['install', 'pull'],
  ['migrations', 'initial-data', 'signals', 'codegen', 'fixture-types'],
  ['hooks'],
  ['run', 'load', 'dump', 'tenants'],
  ['tables'],
  ['formats'],
  ['models'],
  ['ledger'],
  ['backends'],
  ['config'],
  ['knex'],
  ['values', 'text', 'collections'],
  ['errors'],
];

/** Forms that put several steps into one statement. */
const SQUEEZED = [
  "VariableDeclarator[id.type='ArrayPattern'][init.type='ArrayExpression']",
  "AssignmentExpression[left.type='ArrayPattern'][right.type='ArrayExpression']",
  ':not(ExpressionStatement, ForStatement) > AssignmentExpression',
  ':not(ExpressionStatement, ForStatement) > UpdateExpression',
  'SequenceExpression',
  "UnaryExpression[operator='+']",
].map((selector) => ({ selector, message: 'Write one step to a statement, in its plain form.' }));

/** What only src/knex/internals.ts may do. */
const KNEX_INTERNALS = [
  "TSQualifiedName[left.name='Knex'][right.name='Client']",
  "MemberExpression[property.name='client']:matches([object.name=/^(knex|trx)$/], [object.property.name='knex'])",
  'Identifier[name=/^__knex/]',
].map((selector) => ({ selector, message: "knex's internals are used in src/knex/internals.ts alone." }));

const layerRules = LAYERS.map((folders, place) => {
  const patterns = [
    {
      regex: `^(\\.\\./)+(${[
        'index\\.js',
        ...LAYERS.slice(0, place)
          .flat()
          .map((name) => `${name}/`),
      ].join('|')})`,
      message: 'Imports point down the layers.',
    },
  ];
  if (!folders.includes('backends')) {
    patterns.push({
      regex: 'backends/(sqlite|postgresql|mysql)/',
      message: 'Ask what a backend can do, not which it is.',
    });
  }
  return {
    files: folders.map((folder) => `src/${folder}/**`),
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
});

export default defineConfig(
  { ignores: ['dist', 'test/ledger/format-1', 'test/releases/0.1.0', 'fixtures.d.ts'] },
  js.configs.recommended,
  ...ts.configs.strictTypeChecked,
  {
    languageOptions: {
      globals: globals.node,
      parserOptions: { project: './tsconfig.eslint.json', tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNullish: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreVoidOperator: true, ignoreArrowShorthand: true },
      ],
      curly: ['error', 'multi-line'],
      // These two forbid each other's way of saying that a value is there.
      '@typescript-eslint/non-nullable-type-assertion-style': 'off',
      '@typescript-eslint/no-meaningless-void-operator': 'off',
    },
  },
  {
    files: ['src/**'],
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      'no-duplicate-imports': 'error',
      'no-nested-ternary': 'error',
      'no-restricted-syntax': ['error', ...SQUEEZED, ...KNEX_INTERNALS],
    },
  },
  { files: ['src/knex/internals.ts'], rules: { 'no-restricted-syntax': ['error', ...SQUEEZED] } },
  ...layerRules,
  {
    // Plain JavaScript has no annotations, so its parameters are `any`. The rules about promises still apply.
    files: ['**/*.js'],
    rules: Object.fromEntries(
      [
        'no-unsafe-argument',
        'no-unsafe-assignment',
        'no-unsafe-call',
        'no-unsafe-class-instance-assignment',
        'no-unsafe-member-access',
        'no-unsafe-return',
        'restrict-template-expressions',
        'restrict-plus-operands',
        'no-unnecessary-condition',
        'use-unknown-in-catch-callback-variable',
      ].map((rule) => [`@typescript-eslint/${rule}`, 'off']),
    ),
  },
  // The examples' packages are installed only where they are run, so their types are not here.
  { files: ['examples/**'], ...ts.configs.disableTypeChecked },
);
