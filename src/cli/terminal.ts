import { inspect } from 'node:util';
import pc from 'picocolors';
import type { ConfigOptions } from '../config/project-config.js';
import type { SeedEvent } from '../errors/log.js';
import { hidePasswords } from '../errors/secrets.js';
import { codeOf, messageOf, SeedError, UsageError } from '../errors/seed-error.js';
import type { Project } from '../project/project.js';

export interface GlobalOptions extends Omit<ConfigOptions, 'knex' | 'cwd' | 'ownsProcess'> {
  wait?: boolean;
  waitTimeout?: number;
  verbosity?: number;
  traceback?: boolean;
  input: boolean;
}

const PROGRESS_MS = 200;
/** How long an interrupted command has to roll back by itself. After that, the closing connection does it. */
const GRACE_MS = 1500;

export type Colours = ReturnType<typeof pc.createColors>;

function coloursFor(stream: NodeJS.WriteStream): Colours {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  // A pipe's isTTY is undefined, for which the library would guess, and it guesses colour wherever CI is set.
  const isTerminal = 'isTTY' in stream && stream.isTTY;
  return pc.createColors(FORCE_COLOR ? FORCE_COLOR !== '0' : isTerminal && !NO_COLOR && TERM !== 'dumb');
}

/** Data goes to stdout. Progress, warnings, errors and questions go to stderr. */
export class Terminal {
  exitCode = 0;
  /** For stdout. */
  readonly colours = coloursFor(process.stdout);
  private progressAt = Date.now();
  private showsProgress = false;
  private readonly warned = new Set<string>();

  constructor(
    private readonly readOptions: () => GlobalOptions,
    /** The arguments after `--`. */
    readonly rest: string[],
  ) {
    // Whoever was reading has seen enough, as `head` has.
    process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? this.exitCode : this.fail(error)));
    process.stderr.on('error', () => undefined);
  }

  get options(): GlobalOptions {
    return this.readOptions();
  }

  /** What handlers are told. */
  get mood(): { verbosity: number; interactive: boolean } {
    const { verbosity = 1, input } = this.options;
    return { verbosity, interactive: input && process.stdin.isTTY && process.stderr.isTTY ? true : false };
  }

  print(text: string): void {
    this.clearProgress();
    process.stdout.write(`${text}\n`);
  }

  printJson(data: unknown): void {
    this.print(JSON.stringify(data, null, 2));
  }

  private clearProgress(): void {
    if (this.showsProgress) process.stderr.write('\r\x1b[K');
    this.showsProgress = false;
  }

  say(message: string, verbosity = 1): void {
    if (this.mood.verbosity < verbosity) return;
    this.clearProgress();
    process.stderr.write(`${hidePasswords(message)}\n`);
  }

  /** A command may call the library more than once, and each call repeats what is wrong with the configuration. */
  private warn(message: string): void {
    if (!this.warned.has(message)) this.say(`${coloursFor(process.stderr).yellow('Warning:')} ${message}`, 0);
    this.warned.add(message);
  }

  readonly onEvent = ({ type, message }: SeedEvent): void => {
    if (type === 'warning') this.warn(message);
    else if (type !== 'progress') this.say(message, type === 'info' ? 1 : 2);
    else if (process.stderr.isTTY && this.mood.verbosity > 0 && Date.now() - this.progressAt > PROGRESS_MS) {
      [this.progressAt, this.showsProgress] = [Date.now(), true];
      process.stderr.write(`\r\x1b[K${message}`);
    }
  };

  /** Reports an error, and gives the exit code for it. */
  fail(error: unknown): number {
    this.say(this.options.traceback ? traceOf(error) : coloursFor(process.stderr).red(messageOf(error)), 0);
    return error instanceof UsageError ? 2 : this.exitCode || 1;
  }

  /**
   * Opens the project for the length of `work`. A signal cannot be handled while SQLite is running a statement, so a
   * command that may run a long one there is simply killed, and SQLite rolls back by itself.
   */
  async withProject(
    work: (project: Project) => Promise<unknown>,
    { signals = 'if-cancellable' }: { signals?: 'always' | 'never' | 'if-cancellable' } = {},
  ): Promise<void> {
    const { knexfile, env, database, url, wait, waitTimeout } = this.options;
    const stop = new AbortController();
    const { openProject } = await import('../project/project.js');
    const { locateProject } = await import('../config/project-config.js');
    const { cwd, root } = locateProject({ knexfile });
    // Users' modules run in the knexfile's folder, as under knex. Paths that were typed start at `cwd`.
    process.chdir(root);
    const project = await openProject({
      ownsProcess: true,
      cwd,
      knexfile,
      env,
      database,
      url,
      wait: waitTimeout ?? (wait ? 60 : 0),
      onEvent: this.onEvent,
      signal: stop.signal,
    });
    for (const message of project.config.warnings) this.onEvent({ type: 'warning', message });
    const interrupt = (signal: NodeJS.Signals): void => {
      this.exitCode = signal === 'SIGINT' ? 130 : 143;
      stop.abort();
      setTimeout(() => process.exit(this.fail(new SeedError('Interrupted.'))), GRACE_MS);
    };
    if (signals === 'always' || (signals === 'if-cancellable' && project.canCancel)) {
      process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
    }
    try {
      await work(project);
    } finally {
      this.clearProgress();
      await project.close();
    }
  }

  /** Goes on only if someone agrees, or `--no-input` says that nobody need be asked. */
  async confirm(warning: string): Promise<void> {
    if (!this.options.input) {
      this.say(warning);
      return;
    }
    if (!this.mood.interactive) {
      throw new SeedError(`${warning}\nThere is no terminal to ask on. Pass --no-input to go ahead.`);
    }
    const prompt = (await import('node:readline/promises')).createInterface({
      input: process.stdin,
      output: process.stderr,
    });
    const closed = new Promise<string>((resolve) =>
      prompt.once('close', () => {
        resolve('');
      }),
    );
    const answer = await Promise.race([prompt.question(`${warning}\nType "yes" to go on: `).catch(() => ''), closed]);
    prompt.close();
    if (answer.trim().toLowerCase() !== 'yes') throw new SeedError('Cancelled. Nothing was changed.');
  }
}

/** Stacks alone: a driver's error may carry the connection's settings among its properties. */
function traceOf(error: unknown): string {
  if (!(error instanceof Error)) return inspect(error);
  return `${error.stack ?? error.message}${error.cause === undefined ? '' : `\nCaused by ${traceOf(error.cause)}`}`;
}
