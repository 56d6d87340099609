// What a project's modules find in `process.env`: the process's variables, then the knexfile's own, then those of `.env`.
import path from 'node:path';
import { isEnvFileName, watchReads, type ReadWatcher } from './env-files.js';
import { currentView, withView, type EnvView } from './env-view.js';
import { isFile, isInside } from './files.js';

type Variables = Map<string, string>;

/** Whose code is reading the environment: the knexfile's, or that of a command's migrations, handlers and scripts. */
type Reader = 'knexfile' | 'command';

/** What a knexfile did to the environment. Node evaluates a knexfile once, so this outlives a closed project. */
interface KnexfileEffects {
  /** The variables that it set. */
  variables: Variables;
  /** The last env file that it opened, or tried to. */
  envFile?: string;
  /** The variables that it asked for and didn't get. */
  missed: Set<string>;
}

/** A variable that is in the process's real environment only because a project put it there. */
interface ProjectVariable {
  value: string;
  /** It belongs to the projects in this folder. With none, it came from a file outside its project, which several may share. */
  folder: string | undefined;
}

/** These choose a database, so they come from `.env` only if the knexfile opens no env file of its own. */
const CHOOSES_DATABASE = /^(DATABASE_URL|PG[A-Z_]+)$/;

/** The name on each line of the form `NAME=…` or `export NAME=…`. */
const ASSIGNED_NAME = /(?<=^(?:export )?)\w+(?= *=)/gm;

const effectsByKnexfile = new Map<string, KnexfileEffects>();
const projectVariables = new Map<string, ProjectVariable>();

function effectsOf(knexfile: string): KnexfileEffects {
  const effects = effectsByKnexfile.get(knexfile) ?? { variables: new Map(), missed: new Set() };
  effectsByKnexfile.set(knexfile, effects);
  return effects;
}

/** Whether a variable is set, and by the process itself rather than by a project. */
const isSetByProcess = (real: NodeJS.ProcessEnv, name: string): boolean =>
  real[name] !== undefined && real[name] !== projectVariables.get(name)?.value;

async function readDotenvIn(root: string): Promise<Variables> {
  const file = path.join(root, '.env');
  if (!isFile(file)) return new Map();
  const { readDotenv } = await import('./dotenv.js');
  return readDotenv(file);
}

/** One project's environment variables. */
export class Environment {
  /** Whether `.env` has been copied into the real environment. */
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
    const dotenv = await readDotenvIn(root);
    return new Environment(root, dotenv, effectsOf(knexfile ?? root), ownsProcess);
  }

  /** Runs the knexfile's own code, and records what that does to the environment. */
  runKnexfileCode<Result>(work: () => Promise<Result>): Promise<Result> {
    if (!this.knexfileNeedsView) return work();
    const view: EnvView = {
      ...this.viewFor('knexfile'),
      set: (real, name, value) => this.setByKnexfile(real, name, value),
      onMissing: (name) => this.effects.missed.add(name),
    };
    const watcher: ReadWatcher = {
      beforeRead: (file) => this.locateEnvFile(file),
      afterRead: (file, text) => this.detectEnvFileByContent(file, text),
    };
    return withView(view, () => watchReads(watcher, work));
  }

  /** Runs `work` with the variables that the knexfile saw. */
  async withKnexfileVariables<Result>(work: () => Result): Promise<Result> {
    return this.knexfileNeedsView ? withView(this.viewFor('knexfile'), work) : work();
  }

  /** Runs a command, with its migrations, handlers and scripts. */
  run<Result>(work: () => Promise<Result>): Promise<Result> {
    const hasVariables = this.dotenv.size > 0 || this.effects.variables.size > 0 || projectVariables.size > 0;
    const isInsideAnotherProject = currentView() !== undefined;
    const needsView = !this.isExported && (hasVariables || isInsideAnotherProject);
    return needsView ? withView(this.viewFor('command'), work) : work();
  }

  /** In a process that has only this project, `.env` becomes part of the real environment, where Node finds TZ. */
  exportIfAlone(): void {
    if (!this.ownsProcess) return;
    for (const name of this.dotenv.keys()) {
      const value = this.fromDotenv(name, 'command');
      if (value === undefined || process.env[name] !== undefined) continue;
      process.env[name] = value;
      projectVariables.set(name, { value, folder: this.root });
    }
    this.isExported = true;
  }

  /** What the project adds to the environment. It is right only inside `runKnexfileCode` and `withKnexfileVariables`. */
  get knexfileVariables(): Variables {
    const added = [...this.dotenv, ...this.effects.variables];
    return new Map(added.filter(([name, value]) => process.env[name] === value));
  }

  /** The variables of `.env` that the knexfile asked for and did not get, because it opens a file of its own. */
  get withheld(): string[] {
    const { missed, variables } = this.effects;
    if (!this.opensEnvFile) return [];
    return [...missed].filter((name) => this.dotenv.has(name) && !variables.has(name));
  }

  /** With no `.env` and no other project, the real environment is all that a knexfile should see. */
  private get knexfileNeedsView(): boolean {
    return !this.ownsProcess || this.dotenv.size > 0;
  }

  private get opensEnvFile(): boolean {
    return this.effects.envFile !== undefined;
  }

  private viewFor(reader: Reader): EnvView {
    const { dotenv, effects } = this;
    return {
      get: (real, name) => this.lookUp(real, name, reader),
      set(real, name, value) {
        real[name] = value;
      },
      delete(name) {
        dotenv.delete(name);
        effects.variables.delete(name);
      },
      addedNames: () => [...effects.variables.keys(), ...dotenv.keys()],
    };
  }

  private lookUp(real: NodeJS.ProcessEnv, name: string, reader: Reader): string | undefined {
    if (isSetByProcess(real, name)) return real[name];
    const value = this.effects.variables.get(name) ?? this.fromDotenv(name, reader);
    if (value !== undefined) return value;
    return real[name] && this.fromAnotherProject(name);
  }

  /** A knexfile that opens an env file of its own gets only what it loads there, as under knex. */
  private fromDotenv(name: string, reader: Reader): string | undefined {
    const isWithheld = this.opensEnvFile && (reader === 'knexfile' || CHOOSES_DATABASE.test(name));
    return isWithheld ? undefined : this.dotenv.get(name);
  }

  /** Two knexfiles may import one module that loads their variables, and Node runs that module only for the first. */
  private fromAnotherProject(name: string): string | undefined {
    const variable = projectVariables.get(name);
    if (!variable || this.opensEnvFile) return undefined;
    const isShared = variable.folder === undefined || isInside(variable.folder, this.root);
    return isShared ? variable.value : undefined;
  }

  /** What a knexfile sets stays for the program, as it would under knex, unless another project's value is there. */
  private setByKnexfile(real: NodeJS.ProcessEnv, name: string, value: string): void {
    const { effects, root } = this;
    if (isSetByProcess(real, name)) {
      real[name] = value;
      return;
    }
    const isAnotherProjects = real[name] !== undefined && real[name] !== effects.variables.get(name);
    effects.variables.set(name, value);
    if (isAnotherProjects) return;
    real[name] = value;
    const isFromOutside = effects.envFile !== undefined && !isInside(root, effects.envFile);
    projectVariables.set(name, { value, folder: isFromOutside ? undefined : root });
  }

  /**
   * Records an env file that the knexfile is about to read, and gives the path to read. Under knex the working folder is
   * the knexfile's, but the library leaves the working folder alone, so the file is looked for beside the knexfile first.
   */
  private locateEnvFile(file: string): string {
    if (!isEnvFileName(file)) return file;
    const cwd = process.cwd();
    const absolute = path.resolve(file);
    const isInOtherWorkingFolder = cwd !== this.root && path.dirname(absolute) === cwd;
    // This is dotenv's default path. Under knex it would be the project's `.env`, whose variables are there already.
    if (isInOtherWorkingFolder && file === path.resolve('.env')) return file;
    const fromRoot = isInOtherWorkingFolder && !isFile(file) ? path.basename(file) : file;
    const besideKnexfile = path.resolve(this.root, fromRoot);
    this.effects.envFile = isFile(besideKnexfile) ? besideKnexfile : absolute;
    return this.effects.envFile;
  }

  /** A file of any other name counts as an env file if it assigns one of the variables in `.env`. */
  private detectEnvFileByContent(file: string, text: string): void {
    if (isEnvFileName(file)) return;
    const assignsDotenvVariable = text.match(ASSIGNED_NAME)?.some((name) => this.dotenv.has(name));
    if (assignsDotenvVariable) this.effects.envFile = path.resolve(file);
  }
}
