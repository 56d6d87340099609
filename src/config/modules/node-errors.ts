// Tells the errors with which Node refuses a module from those that the module's own code throws.
import { codeOf, messageOf } from '../../errors/seed-error.js';
import type { Compiler } from './compiler.js';
import { isTypeScript } from './resolve.js';

const MISSING_COMMONJS_NAME = /^(module|exports|require|__dirname|__filename) is not defined/;
const MISSING_MODULE = /^Cannot find (?:module|package) '(.*?)'/;
const UNSUPPORTED_IMPORT =
  /^ERR_(UNKNOWN_FILE_EXTENSION|UNSUPPORTED_DIR_IMPORT|UNSUPPORTED_TYPESCRIPT_SYNTAX|REQUIRE_ESM|REQUIRE_CYCLE_MODULE|IMPORT_(ASSERTION_TYPE|ATTRIBUTE)_MISSING)$/;
const MIXED_FORMATS = /outside a module|^Unexpected token 'export'|^Named export|does not provide an export/;

let probeCount = 0;

/**
 * Whether Node can find, parse and link an ES module with all its static imports. If not, none of them has run.
 * The probe runs none of them either: its first import throws as soon as linking is over.
 */
export async function canLink(url: string): Promise<boolean> {
  probeCount += 1;
  const linked = probeCount;
  const probe = `import 'data:text/javascript,throw ${linked}'; import ${JSON.stringify(url)};`;
  try {
    await import(`data:text/javascript,${encodeURIComponent(probe)}`);
    return true;
  } catch (thrown) {
    return thrown === linked;
  }
}

/** The CommonJS file that Node could not parse. Node starts the stack of such an error with `file:line`. */
export function unparsedPlace(error: unknown): { file: string; line: number } | undefined {
  const match = error instanceof SyntaxError ? /^(.+):(\d+)\n/.exec(error.stack ?? '') : null;
  return match ? { file: match[1] as string, line: Number(match[2]) } : undefined;
}

/** Whether a module that Node has begun to run was stopped by something that compiling it would cure. */
export function isCuredByCompiling(error: unknown, file: string, compiler: Compiler): boolean {
  const message = messageOf(error);
  if (error instanceof ReferenceError) return MISSING_COMMONJS_NAME.test(message);
  if (error instanceof SyntaxError && codeOf(error) === undefined) {
    const unparsed = unparsedPlace(error)?.file;
    return MIXED_FORMATS.test(message) || unparsed === file || (unparsed !== undefined && isTypeScript(unparsed));
  }
  const code = codeOf(error);
  if (code === undefined) return false;
  const missing = code.endsWith('MODULE_NOT_FOUND') ? MISSING_MODULE.exec(message)?.[1] : undefined;
  if (missing === undefined) return UNSUPPORTED_IMPORT.test(code);
  const importer = (error as { requireStack?: string[] }).requireStack?.[0] ?? file;
  return compiler.canResolve(missing, importer);
}
