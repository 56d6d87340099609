// Compiles into an empty dist/, so that a renamed source file leaves nothing behind to be shipped.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const COMMAND = 'dist/cli/seed.cjs';

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });

// Node takes longer to find and link the command's modules than to run them, so they are joined into one file.
// Each still runs only when it is first imported.
const { outputFiles } = await build({
  entryPoints: ['dist/cli/main.js'],
  outfile: COMMAND,
  bundle: true,
  packages: 'external',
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
