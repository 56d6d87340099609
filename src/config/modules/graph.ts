// What is known of each of the user's modules: what it imports, and whether Node or the compiler runs it. Each file has
// one runner, chosen before any of its code runs, because each runner would make its own instance of the module.
import { readFileSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { isFile } from '../files.js';
import { declaredFormat, isTypeScript, isUserModule, resolveRequest } from './resolve.js';
import { scanModule } from './scan.js';

/** One version of a file. */
export interface UserModule {
  /** The real path. */
  file: string;
  /** The file's size and time, which show when it has changed. */
  stamp: string;
  /** How many versions came before this one. */
  version: number;
  isEsm: boolean;
  /** Whether its own text has something that Node cannot run. */
  needsCompiler: boolean;
  /** Every file that it may import, as far as its text shows. */
  possibleImports: string[];
  /** The files that it certainly imports. */
  imports: Set<string>;
  /** Whether it has a static import of anything but the user's modules, Node's own, and this package. */
  importsPackages: boolean;
  runner?: 'node' | 'compiler';
  hasFailed: boolean;
}

/** A generated script is scanned only this far. Its imports come first, and the rest is rows. */
const SCANNED_LENGTH = 1024 * 1024;

const modules = new Map<string, UserModule>();

/** Node's `require`. It is given only absolute paths, so the file that it is made for makes no difference. */
export const nodeRequire = createRequire(process.execPath);

function stampOf(file: string): string {
  const { size, mtimeMs } = statSync(file);
  return `${size}-${mtimeMs}`;
}

function addFactsFromText(module: UserModule): void {
  const { file } = module;
  const scan = scanModule(readFileSync(file, 'utf8').slice(0, SCANNED_LENGTH));
  const format = declaredFormat(file);
  module.isEsm = format === undefined ? scan.hasEsmSyntax : format === 'module';
  module.needsCompiler = module.isEsm ? scan.needsCommonJsNames : scan.hasEsmSyntax;
  for (const request of scan.requests) {
    const target = resolveRequest(request, file);
    if (target.needsCompiler) module.needsCompiler = true;
    const isStatic = request.kind === 'static';
    if (target.file !== undefined && isUserModule(target.file)) {
      module.possibleImports.push(target.file);
      if (isStatic) module.imports.add(target.file);
    } else if (isStatic && request.specifier !== 'postmigrate' && !isBuiltin(request.specifier)) {
      module.importsPackages = true;
    }
  }
}

/** Reads the file as it is now, in place of any earlier version. */
function readModule(file: string): UserModule {
  const previous = modules.get(file);
  const module: UserModule = {
    file,
    stamp: stampOf(file),
    version: previous ? previous.version + 1 : 0,
    isEsm: true,
    needsCompiler: true,
    possibleImports: [],
    imports: new Set(),
    importsPackages: false,
    hasFailed: false,
  };
  if (!isTypeScript(file)) addFactsFromText(module);
  modules.set(file, module);
  return module;
}

/** The module that an import of `file` gets. As in Node, a change to the file is not noticed. */
function importedModule(file: string): UserModule {
  const known = modules.get(file);
  return known && !known.hasFailed ? known : readModule(file);
}

/** Records that a compiled module imports `file`, and gives the module that it gets. */
export function addImport(importer: UserModule, file: string): UserModule {
  importer.imports.add(file);
  const module = importedModule(file);
  // In a package with no `type`, an ES module beside TypeScript is written for a compiler's handling of `default`.
  if (module.isEsm && declaredFormat(file) === undefined) module.needsCompiler = true;
  return module;
}

/** The module for the file as it is now. */
export function currentModule(file: string): UserModule {
  const known = modules.get(file);
  return known && !known.hasFailed && known.stamp === stampOf(file) ? known : readModule(file);
}

/** Node runs a module only if it can also run all that the module imports, since its imports cannot be redirected. */
export function chooseRunner(module: UserModule): 'node' | 'compiler' {
  if (module.runner) return module.runner;
  const undecided = new Set([module]);
  for (const importer of undecided) {
    const imported = importer.possibleImports.filter(isFile).map(importedModule);
    // Node would give the importer the first version of a file, and not the current one.
    const isBeyondNode = imported.some(({ runner, version }) => runner === 'compiler' || version > 0);
    if (importer.needsCompiler || isBeyondNode) {
      module.runner = 'compiler';
      return module.runner;
    }
    for (const other of imported) {
      if (!other.runner) undecided.add(other);
    }
  }
  for (const member of undecided) member.runner = 'node';
  return 'node';
}

/** The compiler reads the file afresh, and reports each import as it happens. */
export function markAsCompiled(module: UserModule): void {
  module.runner = 'compiler';
  module.stamp = stampOf(module.file);
  module.imports.clear();
}

/** Node removes a CommonJS module from its table when the module throws. */
function isUnfinishedCommonJs(file: string): boolean {
  const module = modules.get(file);
  return module?.runner === 'node' && !module.isEsm && nodeRequire.cache[file] === undefined;
}

/** Has a module read afresh when it is next imported, and likewise those of its imports that cannot have finished. */
export function markAsFailed(module: UserModule): void {
  module.hasFailed = true;
  for (const file of importGraph(module.file)) {
    const imported = modules.get(file);
    if (imported && [...importGraph(file)].some(isUnfinishedCommonJs)) imported.hasFailed = true;
  }
}

/** The file itself, and the user's files that it is known to have imported, directly or through others. */
export function importGraph(file: string): Set<string> {
  const files = new Set([file]);
  for (const importer of files) {
    const module = modules.get(importer);
    const required = module?.runner === 'node' ? nodeRequire.cache[importer]?.children : undefined;
    for (const imported of module?.imports ?? []) files.add(imported);
    for (const { filename } of required ?? []) {
      if (isUserModule(filename)) files.add(filename);
    }
  }
  return files;
}

/** Whether the module, or one of the user's modules that it imports, has a static import of a package. */
export function dependsOnPackages(module: UserModule): boolean {
  if (module.imports.size === 0) return module.importsPackages;
  return [...importGraph(module.file)].some((file) => modules.get(file)?.importsPackages);
}
