// Turns the source into dist/. The JavaScript takes a moment, and the type declarations some seconds.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { build } from 'esbuild';

const ROOT = path.resolve(import.meta.dirname, '..');
const COMMAND = path.join(ROOT, 'dist/cli/seed.cjs');

/** How esbuild reads the source, here and in the tests. */
export const LANGUAGE = { target: 'node20', tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } } };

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

/** Every file and folder below `src`. */
const sourcePaths = () =>
  readdirSync(path.join(ROOT, 'src'), { recursive: true }).map((name) => path.join(ROOT, 'src', name));

/** Whether the source has changed since it was last compiled. A folder's time shows that it has lost a file. */
export function isStale() {
  const compiledAt = statSync(COMMAND, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return [import.meta.filename, ...sourcePaths()].some((file) => statSync(file).mtimeMs >= compiledAt);
}

/** Compiles into an empty dist/, so that a renamed source file leaves nothing behind to be shipped. */
export async function compile() {
  rmSync(path.join(ROOT, 'dist'), { recursive: true, force: true });
  const files = sourcePaths();
  const shared = { ...LANGUAGE, absWorkingDir: ROOT, platform: 'node', logLevel: 'warning' };
  const mirrored = { ...shared, outdir: 'dist', outbase: 'src' };
  await build({ ...mirrored, entryPoints: files.filter((file) => /(?<!\.d)\.ts$/.test(file)), format: 'esm' });
  await build({
    ...mirrored,
    entryPoints: files.filter((file) => file.endsWith('.cts')),
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
  });

  // Node takes longer to find and link the command's modules than to run them, so they are joined into one file.
  // Each still runs only when it is first imported.
  const { outputFiles } = await build({
    ...shared,
    entryPoints: ['dist/cli/main.js'],
    outfile: COMMAND,
    bundle: true,
    packages: 'external',
    plugins: [requireKnex],
    format: 'cjs',
    banner: { js: "'use strict';" },
    minifyWhitespace: true,
    lineLimit: 200,
    write: false,
  });
  emptyCommandFolder();
  writeFileSync(COMMAND, outputFiles[0].contents, { mode: 0o755 });
}

/** Nothing imports the command's own modules. */
function emptyCommandFolder() {
  const folder = path.dirname(COMMAND);
  const others = readdirSync(folder).filter((name) => name !== path.basename(COMMAND));
  for (const name of others) rmSync(path.join(folder, name), { recursive: true });
}

/** Checks the source's types, and adds their declarations to dist/. */
export function declareTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--emitDeclarationOnly'], { cwd: ROOT, stdio: 'inherit' });
  emptyCommandFolder();
}

export const hasDeclarations = () => existsSync(path.join(ROOT, 'dist/index.d.ts'));
