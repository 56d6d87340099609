// Runs the user's command for `testserver`, and passes signals on to it.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import crossSpawn from 'cross-spawn';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { SIGNAL_EXIT_BASE } from './exit-codes.js';

const STOP_SIGNALS: NodeJS.Signals[] =
  process.platform === 'win32'
    ? ['SIGINT', 'SIGBREAK', 'SIGHUP']
    : ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'];

/** How far apart a signal and the death of the idle process may be, and still have one cause. */
const SAME_MOMENT_MS = 200;

/** Calls `listener` for each signal that would otherwise end this process. */
export function onStopSignal(listener: (signal: NodeJS.Signals) => void): void {
  for (const signal of STOP_SIGNALS) process.on(signal, listener);
}

/**
 * A terminal sends Ctrl-C to the whole process group, so the child has had it already. `kill` may send the same signal
 * to this process alone. Node doesn't say which it was, but an idle process in the group dies only of the first.
 */
class GroupSignalDetector {
  private readonly lastDeathBySignal = new Map<NodeJS.Signals, number>();
  private idleProcess = this.startIdleProcess();

  private startIdleProcess(): ChildProcess {
    // The shell ends when its input closes. `ulimit` keeps SIGQUIT from leaving a core file.
    const shell = spawn('/bin/sh', ['-c', 'ulimit -c 0; read line'], { stdio: ['pipe', 'ignore', 'ignore'] });
    // Without a shell, every signal counts as sent to this process alone.
    shell.on('error', () => undefined);
    shell.on('exit', (_, signal) => {
      if (!signal) return;
      this.lastDeathBySignal.set(signal, Date.now());
      this.idleProcess = this.startIdleProcess();
    });
    return shell;
  }

  /** Whether the signal that has just arrived went to the whole group. */
  async wasSentToGroup(signal: NodeJS.Signals): Promise<boolean> {
    const earliest = Date.now() - SAME_MOMENT_MS;
    await sleep(SAME_MOMENT_MS);
    const diedAt = this.lastDeathBySignal.get(signal);
    return diedAt !== undefined && diedAt >= earliest;
  }

  [Symbol.dispose](): void {
    this.idleProcess.stdin?.end();
  }
}

/** Gives the program's exit code, or as a shell would, 128 plus the number of the signal that ended it. */
export async function runChildProcess(
  program: string,
  args: string[],
  { cwd, env }: { cwd: string; env: Record<string, string> },
): Promise<number> {
  // On Windows the console signals every process itself, and a signal from here would kill the child outright.
  using detector = process.platform === 'win32' ? undefined : new GroupSignalDetector();
  // Unlike Node's own spawn, this one finds and quotes for the `.cmd` files that npm installs on Windows.
  const child = crossSpawn(program, args, { cwd, stdio: 'inherit', env: { ...process.env, ...env } });

  async function forward(signal: NodeJS.Signals): Promise<void> {
    if (!detector) return;
    const hasReachedChild = await detector.wasSentToGroup(signal);
    if (!hasReachedChild) child.kill(signal);
  }
  onStopSignal((signal) => {
    void forward(signal);
  });

  try {
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    return code ?? SIGNAL_EXIT_BASE + constants.signals[signal];
  } catch (error) {
    throw new SeedError(`${program} could not be run: ${messageOf(error)}`, { code: 'SEED_USAGE', cause: error });
  }
}
