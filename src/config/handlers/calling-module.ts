import path from 'node:path';
import { fileURLToPath } from 'node:url';

/** The name of the function that holds a compiled module's top-level code. */
export const COMPILED_MODULE_FUNCTION = '__compiledModule';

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

/** To V8, a module's top-level code is a function with no name that starts where the file does. */
function isTopLevelCode(site: NodeJS.CallSite): boolean {
  const name = site.getFunctionName();
  if (name) return name === COMPILED_MODULE_FUNCTION;
  return site.getEnclosingLineNumber() === 1 && site.getEnclosingColumnNumber() === 1;
}

/** The path of the module whose top-level code is running, if any is. Node has no other way to tell. */
export function callingModule(): string | undefined {
  // An async frame is only waiting for this code, as a program is while it opens a project.
  const site = callSites().find((candidate) => !candidate.isAsync() && isTopLevelCode(candidate));
  const location = site?.getFileName();
  if (location?.startsWith('file:')) return fileURLToPath(location);
  return location && path.isAbsolute(location) ? location : undefined;
}
