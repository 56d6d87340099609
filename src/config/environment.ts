// What a project's modules find in `process.env`: the process's variables, the knexfile's own, and those of `.env`.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { decodeAll, Decoder } from '../text/decode.js';
import { isEnvFileName, watchReads, type ReadWatcher } from './env-files.js';
import { currentView, withView, type EnvView } from './env-view.js';
import { isFile, isInside } from './files.js';

type Variables = Map<string, string>;

/** What a knexfile did to the environment. Node evaluates it once, so this outlives a closed project. */
interface KnexfileEffects {
  variables: Variables;
  /** The last env file that it opened, or tried to. */
  envFile?: string;
  /** Variables that it asked for in vain. */
  missed: Set<string>;
}

/** These choose a database, so they come from `.env` only if the knexfile leaves the choice to it. */
const CHOOSES_DATABASE = /^(DATABASE_URL|PG[A-Z_]+)$/;

const effectsByKnexfile = new Map<string, KnexfileEffects>();

/**
 * Variables that are in the process's own environment only because a project put them there. Each belongs to the
 * projects in `folder`. One with no folder came from a file outside its project, which several may share.
 */
const fromProjects = new Map<string, { value: string; folder: string | undefined }>();

const isFromProject = (real: NodeJS.ProcessEnv, name: string): boolean =>
  real[name] !== undefined && real[name] === fromProjects.get(name)?.value;

export class Environment {
  private isExported = false;

  private constructor(
    private readonly root: string,
    private readonly dotenv: Variables,
    private readonly effects: KnexfileEffects,
    /** The process has no other project, as when it is the `seed` command. */
    private readonly ownsProcess: boolean,
  ) {}

  static async read(
    root: string,
    knexfile: string | undefined,
    { ownsProcess = false }: { ownsProcess?: boolean },
  ): Promise<Environment> {
    const effects = effectsByKnexfile.get(knexfile ?? root) ?? { variables: new Map(), missed: new Set() };
    effectsByKnexfile.set(knexfile ?? root, effects);
    const file = path.join(root, '.env');
    if (!isFile(file)) return new Environment(root, new Map(), effects, ownsProcess);
    const { parse } = await import('dotenv');
    const text = decodeAll(readFileSync(file), new Decoder('.env', () => undefined));
    return new Environment(root, new Map(Object.entries(parse(text))), effects, ownsProcess);
  }

  /** A knexfile that opens an env file of its own gets only what it loads there, as under knex. */
  private fromDotenv(name: string, reader: 'knexfile' | 'command'): string | undefined {
    const isWithheld = this.effects.envFile !== undefined && (reader === 'knexfile' || CHOOSES_DATABASE.test(name));
    return isWithheld ? undefined : this.dotenv.get(name);
  }

  /** Two knexfiles may import one module that loads their variables, and Node runs that only for the first. */
  private inherited(name: string): string | undefined {
    const { value, folder } = fromProjects.get(name) ?? {};
    const isShared = folder === undefined || isInside(folder, this.root);
    return isShared && this.effects.envFile === undefined ? value : undefined;
  }

  private viewFor(reader: 'knexfile' | 'command'): EnvView {
    const { dotenv, effects } = this;
    return {
      get: (real, name) =>
        real[name] !== undefined && !isFromProject(real, name)
          ? real[name]
          : (effects.variables.get(name) ?? this.fromDotenv(name, reader) ?? (real[name] && this.inherited(name))),
      set(real, name, value) {
        real[name] = value;
      },
      forget(name) {
        dotenv.delete(name);
        effects.variables.delete(name);
      },
      addedNames: () => [...effects.variables.keys(), ...dotenv.keys()],
    };
  }

  /** What a knexfile sets stays for the program, as it would without us, unless another project's value is there. */
  private setByKnexfile(real: NodeJS.ProcessEnv, name: string, value: string): void {
    const { effects, root } = this;
    if (real[name] !== undefined && !isFromProject(real, name)) {
      real[name] = value;
      return;
    }
    const isFree = real[name] === undefined || real[name] === effects.variables.get(name);
    effects.variables.set(name, value);
    if (!isFree) return;
    real[name] = value;
    fromProjects.set(name, { value, folder: isInside(root, effects.envFile ?? root) ? root : undefined });
  }

  private readonly watcher: ReadWatcher = {
    beforeRead: (file) => {
      if (!isEnvFileName(file)) return file;
      // Under knex the working folder is the knexfile's, so there a path from the working folder leads to another file.
      const isElsewhere = process.cwd() !== this.root && path.dirname(path.resolve(file)) === process.cwd();
      if (isElsewhere && file === path.resolve('.env')) return file;
      const beside = path.resolve(this.root, isElsewhere && !isFile(file) ? path.basename(file) : file);
      this.effects.envFile = isFile(beside) ? beside : path.resolve(file);
      return this.effects.envFile;
    },
    afterRead: (file, text) => {
      const names = [...text.matchAll(/^(?:export )?(\w+) *=/gm)].map(([, name = '']) => name);
      if (!isEnvFileName(file) && names.some((name) => this.dotenv.has(name))) {
        this.effects.envFile = path.resolve(file);
      }
    },
  };

  private get isNeedless(): boolean {
    return this.ownsProcess && this.dotenv.size === 0;
  }

  /** Runs the knexfile's own code, and notes what that does to the environment. */
  evaluate<Result>(load: () => Promise<Result>): Promise<Result> {
    if (this.isNeedless) return load();
    const view: EnvView = {
      ...this.viewFor('knexfile'),
      set: (real, name, value) => this.setByKnexfile(real, name, value),
      onMissing: (name) => this.effects.missed.add(name),
    };
    return withView(view, () => watchReads(this.watcher, load));
  }

  /** Runs `work` with the variables that the knexfile saw. */
  async asKnexfile<Result>(work: () => Result): Promise<Result> {
    return this.isNeedless ? work() : withView(this.viewFor('knexfile'), work);
  }

  /** What the project adds to the environment. It is right only inside `evaluate` and `asKnexfile`. */
  get knexfileVariables(): Variables {
    const added = [...this.dotenv, ...this.effects.variables];
    return new Map(added.filter(([name, value]) => process.env[name] === value));
  }

  /** The variables of `.env` that the knexfile asked for and did not get, because it opens a file of its own. */
  get withheld(): string[] {
    const { missed, variables, envFile } = this.effects;
    return [...missed].filter((name) => envFile !== undefined && this.dotenv.has(name) && !variables.has(name));
  }

  /** Runs a command, with its migrations, handlers and scripts. */
  run<Result>(work: () => Promise<Result>): Promise<Result> {
    const isPlain = this.dotenv.size + fromProjects.size + this.effects.variables.size === 0 && !currentView();
    return this.isExported || isPlain ? work() : withView(this.viewFor('command'), work);
  }

  /** In a process that has only this project, `.env` becomes part of the real environment, where Node finds TZ. */
  exportIfAlone(): void {
    if (!this.ownsProcess) return;
    for (const name of this.dotenv.keys()) {
      const value = this.fromDotenv(name, 'command');
      if (value === undefined || process.env[name] !== undefined) continue;
      process.env[name] = value;
      fromProjects.set(name, { value, folder: this.root });
    }
    this.isExported = true;
  }
}
