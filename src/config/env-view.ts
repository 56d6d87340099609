// While a project works, `process.env` is a proxy that answers by async context. So two projects in one process can
// each have their own variables, even at the same moment.
import { AsyncLocalStorage } from 'node:async_hooks';
import { syncBuiltinESMExports } from 'node:module';
import { GlobalPatch } from './global-patch.js';

/** The environment as one project sees it. `real` is the process's own. */
export interface EnvView {
  get(real: NodeJS.ProcessEnv, name: string): string | undefined;
  set(real: NodeJS.ProcessEnv, name: string, value: string): void;
  delete(name: string): void;
  /** The names that the view may have besides the process's. */
  addedNames(): string[];
  /** Is told of a variable that was asked for by name, and is not set. */
  onMissing?(name: string): void;
}

const views = new AsyncLocalStorage<EnvView>();

export const currentView = (): EnvView | undefined => views.getStore();

function proxyFor(real: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const valueOf = (name: string | symbol): string | undefined => {
    if (typeof name === 'symbol' || name in Object.prototype) return undefined;
    const view = currentView();
    return view ? view.get(real, name) : real[name];
  };
  return new Proxy(real, {
    get(_, name) {
      const value = valueOf(name);
      if (value === undefined) currentView()?.onMissing?.(String(name));
      // Methods such as hasOwnProperty must still be found.
      return value ?? (Reflect.get(Object.prototype, name) as unknown);
    },
    has: (_, name) => valueOf(name) !== undefined,
    set(_, name, value) {
      const view = currentView();
      if (view) view.set(real, String(name), String(value));
      else real[String(name)] = String(value);
      return true;
    },
    deleteProperty(_, name) {
      currentView()?.delete(String(name));
      return Reflect.deleteProperty(real, name);
    },
    ownKeys() {
      const names = new Set([...Object.keys(real), ...(currentView()?.addedNames() ?? [])]);
      return [...names].filter((name) => valueOf(name) !== undefined);
    },
    getOwnPropertyDescriptor(_, name) {
      const value = valueOf(name);
      return value === undefined ? undefined : { value, writable: true, enumerable: true, configurable: true };
    },
  });
}

/** Puts the proxy in place. It gives the function that puts the real environment back. */
function installProxy(): () => void {
  const real = process.env;
  const proxy = proxyFor(real);
  process.env = proxy;
  syncBuiltinESMExports();
  return () => {
    if (process.env === proxy) process.env = real;
    syncBuiltinESMExports();
    // Tracking async context slows every promise in the process.
    views.disable();
  };
}

const proxiedEnv = new GlobalPatch(installProxy);

/** Runs `work` with `view` as its `process.env`. */
export function withView<Result>(view: EnvView, work: () => Promise<Result> | Result): Promise<Result> {
  return proxiedEnv.during(() => views.run(view, work));
}

/** Runs `work` with these variables on top of those that it would have had. */
export function withVariables<Result>(
  variables: Record<string, string>,
  work: () => Promise<Result> | Result,
): Promise<Result> {
  const outer = currentView();
  const view: EnvView = {
    get: (real, name) => variables[name] ?? (outer ? outer.get(real, name) : real[name]),
    set: (real, name, value) => (outer ? outer.set(real, name, value) : void Reflect.set(real, name, value)),
    delete: (name) => outer?.delete(name),
    addedNames: () => [...Object.keys(variables), ...(outer?.addedNames() ?? [])],
  };
  return withView(view, work);
}
