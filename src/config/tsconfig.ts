// What a project's tsconfig.json means for running its modules.
import path from 'node:path';
import { createPathsMatcher, parseTsconfig, type TsConfigJsonResolved } from 'get-tsconfig';
import { messageOf } from '../errors/seed-error.js';
import { isFile } from './files.js';
import loadTypeScript from './load-typescript.cjs';

/** The options that change what a class does. */
export interface ClassOptions {
  experimentalDecorators: boolean;
  emitDecoratorMetadata: boolean;
  useDefineForClassFields: boolean;
}

export interface Tsconfig {
  file: string;
  classOptions: ClassOptions;
  /** The paths that an import may stand for, if the file has `paths` or `baseUrl`. */
  matchPaths: ((specifier: string) => string[]) | undefined;
}

/** Before ES2022, a field with no value was only a declaration. */
const TARGET_WITHOUT_FIELDS = /^es([356]|20(1\d|2[01]))$/i;

export function nearestTsconfig(folder: string): string | undefined {
  const file = path.join(folder, 'tsconfig.json');
  if (isFile(file)) return file;
  const parent = path.dirname(folder);
  return parent === folder ? undefined : nearestTsconfig(parent);
}

function classOptionsOf({ compilerOptions = {} }: TsConfigJsonResolved): ClassOptions {
  const { experimentalDecorators = false, emitDecoratorMetadata = false, target = 'es5' } = compilerOptions;
  const { useDefineForClassFields = !TARGET_WITHOUT_FIELDS.test(target) } = compilerOptions;
  return { experimentalDecorators, emitDecoratorMetadata, useDefineForClassFields };
}

/**
 * Reads a tsconfig.json with all that it extends. In production it may extend a package that is not
 * installed, which most modules can do without, so a fault is given as a sentence and not thrown.
 */
export function readTsconfig(file: string): { tsconfig?: Tsconfig; fault?: string } {
  try {
    const config = parseTsconfig(file);
    const matchPaths = createPathsMatcher({ path: file, config }) ?? undefined;
    return { tsconfig: { file, classOptions: classOptionsOf(config), matchPaths } };
  } catch (error) {
    return { fault: `${file} could not be read, and so was not used: ${messageOf(error)}` };
  }
}

/**
 * JavaScript for a TypeScript module that has a class, with its imports as they were. jiti's Babel has one fixed idea
 * of decorators and fields. The result is undefined if Babel is to have the module, as it is to report a syntax error.
 */
export function compileClasses(source: string, fileName: string, options: ClassOptions): string | undefined {
  const typescript = /\bclass\b/.test(source) ? loadTypeScript() : undefined;
  if (!typescript) return undefined;
  const { outputText, diagnostics = [] } = typescript.transpileModule(source, {
    fileName: fileName.replace(/\.[cm]ts$/, '.ts'),
    reportDiagnostics: true,
    compilerOptions: { ...options, target: typescript.ScriptTarget.ES2022, module: typescript.ModuleKind.Preserve },
  });
  return diagnostics.some(({ file }) => file) ? undefined : outputText;
}
