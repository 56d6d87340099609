// Turns the source into dist/. The JavaScript takes a moment, and the type declarations some seconds.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const ROOT = path.resolve(import.meta.dirname, '..');
const LAUNCHER = path.join(ROOT, 'dist/cli/seed.cjs');
const COMMAND = path.join(ROOT, 'dist/cli/command.cjs');
const DEPLOY_COMMAND = path.join(ROOT, 'dist/cli/deploy-command.cjs');

/** How esbuild reads the source, here and in the tests. */
export const LANGUAGE = { target: 'node20', tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } } };

/**
 * What the command runs in place of `import()` for these CommonJS packages, which spares it Node's ESM loader. Umzug's own
 * command line takes as long to load as all of knex, so it is put off until someone asks for it.
 */
const REQUIRED = {
  knex: "module.exports = require('knex');",
  umzug: `
    const cli = require('node:path').join(require.resolve('umzug'), '../cli.js');
    const standIn = { exports: { get UmzugCLI() { return require(cli).UmzugCLI; } }, loaded: true };
    require.cache[cli] ??= standIn;
    try {
      module.exports = require('umzug/lib/umzug.js');
    } finally {
      if (require.cache[cli] === standIn) delete require.cache[cli];
    }`,
};

const requireCommonJs = {
  name: 'require-commonjs',
  setup(builder) {
    builder.onResolve({ filter: /^(knex|umzug)$/ }, ({ kind, path: name }) =>
      kind === 'dynamic-import' ? { path: name, namespace: 'required' } : { external: true },
    );
    builder.onLoad({ filter: /./, namespace: 'required' }, ({ path: name }) => ({ contents: REQUIRED[name] }));
  },
};

/** Leaves out the code of every command but those that are named. */
const onlyCommands = (names) => ({
  name: 'only-commands',
  setup(builder) {
    const isKept = (file) => names.includes(path.basename(file, '.js'));
    // An argument, such as an app's name, may be spelt as another command is, and the program then defines that one too.
    builder.onLoad({ filter: /[\\/]cli[\\/]commands[\\/][\w-]+\.js$/ }, ({ path: file }) =>
      isKept(file) ? undefined : { contents: 'export function define() {}' },
    );
    // Each method of `Project` imports its command. Whatever a kept command imports by itself stays.
    builder.onResolve({ filter: /^\.\.\/(commands|scaffold)\// }, ({ importer, path: file }) =>
      importer === path.join(ROOT, 'dist/project/project.js') && !isKept(file)
        ? { path: file, namespace: 'left-out' }
        : undefined,
    );
    builder.onLoad({ filter: /./, namespace: 'left-out' }, ({ path: file }) => ({
      contents: `throw new Error('Internal error: ${file} is not in this bundle.');`,
    }));
  },
});

/** Every file and folder below `src`. */
const sourcePaths = () =>
  readdirSync(path.join(ROOT, 'src'), { recursive: true }).map((name) => path.join(ROOT, 'src', name));

/** Whether the source has changed since it was last compiled. A folder's time shows that it has lost a file. */
export function isStale() {
  const compiledAt = statSync(LAUNCHER, { throwIfNoEntry: false })?.mtimeMs ?? 0;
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

  const command = await bundleCommand(shared);
  const { DEPLOY_COMMANDS } = await import(pathToFileURL(path.join(ROOT, 'dist/cli/deploy-commands.js')));
  const deployCommand = await bundleCommand(shared, [onlyCommands(DEPLOY_COMMANDS)]);
  const launcher = await bundle({ ...shared, entryPoints: ['dist/cli/launch.cjs'] });
  emptyCommandFolder();
  writeFileSync(COMMAND, command);
  writeFileSync(DEPLOY_COMMAND, deployCommand);
  writeFileSync(LAUNCHER, launcher, { mode: 0o755 });
}

async function bundle(options) {
  const { outputFiles } = await build({ ...options, bundle: true, packages: 'external', format: 'cjs', write: false });
  return outputFiles[0].text;
}

/**
 * Node takes longer to find and link the command's modules than to run them, so they are joined into one function, which
 * the launcher calls. Each module still runs only when it is first imported.
 */
async function bundleCommand(shared, plugins = []) {
  const code = await bundle({
    ...shared,
    entryPoints: ['dist/cli/main.js'],
    plugins: [requireCommonJs, ...plugins],
    minifyWhitespace: true,
    lineLimit: 200,
  });
  const body = code.replace(/(?<=(?:await|return) )import\(/g, 'dynamicImport(');
  if (/\bimport\(/.test(body)) throw new Error('The command has an import() that follows neither await nor return.');
  return `(function seed(require, dynamicImport) {'use strict';${toAscii(body)}})`;
}

/** The launcher reads the command as ASCII. esbuild escapes other characters everywhere but in regular expressions. */
const toAscii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Nothing imports the command's own modules. */
function emptyCommandFolder() {
  const folder = path.dirname(COMMAND);
  const files = readdirSync(folder).map((name) => path.join(folder, name));
  for (const file of files) {
    if (![COMMAND, DEPLOY_COMMAND, LAUNCHER].includes(file)) rmSync(file, { recursive: true });
  }
}

/** Checks the source's types, and adds their declarations to dist/. */
export function declareTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--emitDeclarationOnly'], { cwd: ROOT, stdio: 'inherit' });
  emptyCommandFolder();
}

export const hasDeclarations = () => existsSync(path.join(ROOT, 'dist/index.d.ts'));
