// Tells from the call stack which module is being evaluated. Node has no other way to tell.
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

/** One run of a module's top-level code. */
export interface Evaluation {
  /** The module's real path. */
  file: string;
  /** Differs between the runs of a file: the URL of an ES module in Node, and otherwise the entry in `moduleCache`. */
  id: unknown;
}

/** Node's table of CommonJS modules, in which jiti also keeps those that it has compiled. */
export const moduleCache = createRequire(process.execPath).cache;

/** Enough to reach a module's top-level code through the helpers that it calls. */
const STACK_DEPTH = 100;

function callSites(): NodeJS.CallSite[] {
  const { stackTraceLimit } = Error;
  const prepareStackTrace: unknown = Reflect.get(Error, 'prepareStackTrace');
  // Where a program has frozen `Error`, Reflect.set fails quietly, and the stack stays a string.
  Reflect.set(Error, 'stackTraceLimit', STACK_DEPTH);
  Reflect.set(Error, 'prepareStackTrace', (_: Error, sites: NodeJS.CallSite[]) => sites);
  const stack: unknown = new Error().stack;
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  return Array.isArray(stack) ? (stack as NodeJS.CallSite[]) : [];
}

/** To V8, top-level code is a function with no name at the start of the file. jiti puts one parenthesis before it. */
function isTopLevelCode(site: NodeJS.CallSite): boolean {
  const column = site.getEnclosingColumnNumber();
  return !site.getFunctionName() && site.getEnclosingLineNumber() === 1 && (column === 1 || column === 2);
}

/** The evaluation that is calling or awaiting this code, if any is. The search ends at the function named `boundary`. */
export function currentEvaluation(boundary?: string): Evaluation | undefined {
  for (const site of callSites()) {
    if (site.getFunctionName() === boundary) break;
    const location = isTopLevelCode(site) ? site.getFileName() : undefined;
    if (location?.startsWith('file:')) return { file: fileURLToPath(location), id: location };
    if (location && path.isAbsolute(location)) return { file: path.normalize(location), id: moduleCache[location] };
  }
  return undefined;
}
