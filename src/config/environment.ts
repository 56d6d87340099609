// A project's `.env` is seen through `process.env` by the project's own work, and by nothing else in the process.
import { AsyncLocalStorage } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import { decodeAll, Decoder } from '../text/decode.js';
import { watchEnvFiles } from './env-files.js';
import { isFile } from './files.js';

type Variables = Map<string, string>;

/** What a knexfile did to the environment. Node evaluates it once, so this outlives a closed project. */
interface KnexfileEffects {
  variables: Variables;
  opensEnvFile: boolean;
}

/** The environment as some work sees it. */
interface View {
  effects: KnexfileEffects;
  /** What fills in for variables that the process lacks. */
  defaults(): Variables;
  /** Set while the knexfile is being evaluated. */
  evaluatesIn?: string;
}

/** These choose a database, so they come from `.env` only if the knexfile leaves the choice to it. */
const CHOOSES_DATABASE = /^(DATABASE_URL|PG[A-Z_]+)$/;

const effectsByKnexfile = new Map<string, KnexfileEffects>();
/** Variables that are in the process's own environment only because a project put them there. */
const fromProjects: Variables = new Map();
const views = new AsyncLocalStorage<View>();

function lookUp(real: NodeJS.ProcessEnv, name: string): string | undefined {
  const view = views.getStore();
  const value = real[name];
  if (!view || (value !== undefined && value !== fromProjects.get(name))) return value;
  return view.effects.variables.get(name) ?? view.defaults().get(name);
}

/** What a knexfile adds stays for the program, as it would without us. Other projects don't see it. */
function assign(real: NodeJS.ProcessEnv, name: string, value: string): void {
  const view = views.getStore();
  const isPrograms = real[name] !== undefined && real[name] !== fromProjects.get(name);
  if (view?.evaluatesIn === undefined || isPrograms) {
    real[name] = value;
    return;
  }
  const isOthers = real[name] !== undefined && real[name] !== view.effects.variables.get(name);
  view.effects.variables.set(name, value);
  if (isOthers) return;
  real[name] = value;
  fromProjects.set(name, value);
}

function standInFor(real: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const valueOf = (name: string | symbol): string | undefined =>
    typeof name === 'string' && !(name in Object.prototype) ? lookUp(real, name) : undefined;
  return new Proxy(real, {
    get: (_, name) => valueOf(name) ?? (Reflect.get(Object.prototype, name) as unknown),
    has: (_, name) => valueOf(name) !== undefined,
    set(_, name, value) {
      assign(real, String(name), String(value));
      return true;
    },
    ownKeys() {
      const view = views.getStore();
      const added = view ? [...view.effects.variables.keys(), ...view.defaults().keys()] : [];
      return [...new Set([...Object.keys(real), ...added])].filter((name) => valueOf(name) !== undefined);
    },
    getOwnPropertyDescriptor(_, name) {
      const value = valueOf(name);
      return value === undefined ? undefined : { value, writable: true, enumerable: true, configurable: true };
    },
  });
}

let installed: { real: NodeJS.ProcessEnv; standIn: NodeJS.ProcessEnv; users: number } | undefined;

async function withView<Result>(view: View, work: () => Promise<Result> | Result): Promise<Result> {
  const current = (installed ??= { real: process.env, standIn: standInFor(process.env), users: 0 });
  if (current.users++ === 0) {
    process.env = current.standIn;
    syncBuiltinESMExports();
  }
  try {
    return await views.run(view, work);
  } finally {
    if (--current.users === 0) {
      installed = undefined;
      if (process.env === current.standIn) process.env = current.real;
      syncBuiltinESMExports();
      // Tracking async context slows every promise in the process.
      views.disable();
    }
  }
}

/** A knexfile that opens an env file of its own gets only what it loads there, as under knex. */
function noteEnvFile(file: string): string {
  const view = views.getStore();
  if (view?.evaluatesIn === undefined) return file;
  const root = view.evaluatesIn;
  // Under knex, the knexfile's folder is the working one. There, dotenv's default would be the `.env` that we have read.
  if (process.cwd() !== root && file === path.resolve('.env')) return file;
  view.effects.opensEnvFile = true;
  const beside = path.resolve(root, file);
  return isFile(beside) ? beside : file;
}

/** One project's variables. */
export class Environment {
  private isExported = false;

  private constructor(
    private readonly root: string,
    private readonly dotenv: Variables,
    private readonly effects: KnexfileEffects,
  ) {}

  static async read(root: string, knexfile: string | undefined): Promise<Environment> {
    const effects = effectsByKnexfile.get(knexfile ?? root) ?? { variables: new Map(), opensEnvFile: false };
    effectsByKnexfile.set(knexfile ?? root, effects);
    const file = path.join(root, '.env');
    if (!isFile(file)) return new Environment(root, new Map(), effects);
    const { parse } = await import('dotenv');
    const text = decodeAll(readFileSync(file), new Decoder('.env', () => undefined));
    return new Environment(root, new Map(Object.entries(parse(text))), effects);
  }

  private readonly knexfileDefaults = (): Variables =>
    this.effects.opensEnvFile ? new Map<string, string>() : this.dotenv;

  private get commandDefaults(): Variables {
    if (!this.effects.opensEnvFile) return this.dotenv;
    return new Map([...this.dotenv].filter(([name]) => !CHOOSES_DATABASE.test(name)));
  }

  /** What the project adds to the environment that its knexfile sees. It is right only inside `asKnexfile`. */
  get knexfileVariables(): Variables {
    const added = [...this.knexfileDefaults(), ...this.effects.variables];
    return new Map(added.filter(([name, value]) => process.env[name] === value));
  }

  /** Runs the knexfile's own code, and notes what that does to the environment. */
  evaluate<Result>(load: () => Promise<Result>): Promise<Result> {
    const view = { effects: this.effects, defaults: this.knexfileDefaults, evaluatesIn: this.root };
    return withView(view, () => watchEnvFiles(noteEnvFile, load));
  }

  /** Runs `work` with the variables that the knexfile saw. */
  asKnexfile<Result>(work: () => Promise<Result> | Result): Promise<Result> {
    return withView({ effects: this.effects, defaults: this.knexfileDefaults }, work);
  }

  /** Runs a command, with its migrations, handlers and scripts. */
  run<Result>(work: () => Promise<Result>): Promise<Result> {
    const defaults = this.commandDefaults;
    const isPlain = defaults.size + fromProjects.size + this.effects.variables.size === 0 && !views.getStore();
    return this.isExported || isPlain ? work() : withView({ effects: this.effects, defaults: () => defaults }, work);
  }

  /** For a process that has only this project. Node itself, and not just JavaScript, then sees variables such as TZ. */
  exportToProcess(): void {
    for (const [name, value] of this.commandDefaults) {
      if (process.env[name] !== undefined) continue;
      process.env[name] = value;
      fromProjects.set(name, value);
    }
    this.isExported = true;
  }
}
