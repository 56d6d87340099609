// Compiles into an empty dist/, so that a renamed source file leaves nothing behind to be shipped.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const COMMAND = 'dist/cli/seed.cjs';

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });

/** `import()` would start Node's ESM loader for knex, which is CommonJS. Through a module of our own, it is required. */
const requireKnex = {
  name: 'require-knex',
  setup(builder) {
    builder.onResolve({ filter: /^knex$/ }, ({ kind }) =>
      kind === 'dynamic-import' ? { path: 'knex', namespace: 'required' } : { external: true },
    );
    builder.onLoad({ filter: /^knex$/, namespace: 'required' }, () => ({
      contents: "module.exports = require('knex');",
    }));
  },
};

// Node takes longer to find and link the command's modules than to run them, so they are joined into one file.
// Each still runs only when it is first imported.
const { outputFiles } = await build({
  entryPoints: ['dist/cli/main.js'],
  outfile: COMMAND,
  bundle: true,
  packages: 'external',
  plugins: [requireKnex],
  platform: 'node',
  format: 'cjs',
  banner: { js: "'use strict';" },
  minifyWhitespace: true,
  lineLimit: 200,
  write: false,
});
rmSync('dist/cli', { recursive: true });
mkdirSync('dist/cli');
writeFileSync(COMMAND, outputFiles[0].contents, { mode: 0o755 });
