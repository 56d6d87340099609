import { spawn as spawnProcess, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import spawn from 'cross-spawn';
import { messageOf, SeedError } from '../errors/seed-error.js';

const SIGNALS: NodeJS.Signals[] =
  process.platform === 'win32'
    ? ['SIGINT', 'SIGBREAK', 'SIGHUP']
    : ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'];

/** How far apart a signal and the death of the witness may be, and still have one cause. */
const SAME_MOMENT_MS = 200;

export function onSignals(listener: (signal: NodeJS.Signals) => void): void {
  for (const signal of SIGNALS) process.on(signal, listener);
}

/**
 * A terminal sends Ctrl-C to the whole process group, so the command has had it already. `kill` may send the same signal
 * to this process alone. Node doesn't say which it was, but an idle process in the group dies only of the first.
 */
class GroupWitness {
  private readonly deaths = new Map<NodeJS.Signals, number>();
  private child = this.start();

  private start(): ChildProcess {
    // It ends when its input closes. The shell keeps SIGQUIT from leaving a core file.
    const child = spawnProcess('/bin/sh', ['-c', 'ulimit -c 0; read line'], { stdio: ['pipe', 'ignore', 'ignore'] });
    child.on('error', () => undefined);
    child.on('exit', (_, signal) => {
      if (!signal) return;
      this.deaths.set(signal, Date.now());
      this.child = this.start();
    });
    return child;
  }

  async sawToo(signal: NodeJS.Signals): Promise<boolean> {
    const earliest = Date.now() - SAME_MOMENT_MS;
    await sleep(SAME_MOMENT_MS);
    return (this.deaths.get(signal) ?? 0) >= earliest;
  }

  [Symbol.dispose](): void {
    this.child.stdin?.end();
  }
}

/** Gives the command's exit code, or as a shell would, 128 and the number of the signal that ended it. */
export async function runCommand(
  [name = '', ...args]: string[],
  { cwd, env }: { cwd: string; env: Record<string, string> },
): Promise<number> {
  // On Windows the console signals every process itself, and a signal from here would kill the command outright.
  using witness = process.platform === 'win32' ? undefined : new GroupWitness();
  // Unlike Node's own spawn, this one finds and quotes for the `.cmd` files that npm installs on Windows.
  const child = spawn(name, args, { cwd, stdio: 'inherit', env: { ...process.env, ...env } });
  onSignals((signal) => {
    void witness?.sawToo(signal).then((hadIt) => hadIt || child.kill(signal));
  });
  const [code, signal] = (await once(child, 'exit').catch((error: unknown) => {
    throw new SeedError(`${name} could not be run: ${messageOf(error)}`, { cause: error });
  })) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[signal];
}
