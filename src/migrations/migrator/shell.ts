// Runs a line for the shell, which must not outlive the lock that it runs under.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';

/** Runs `$1`, and ends its whole process group once the pipe on descriptor 3 closes, as it does if this process dies. */
const GUARDED = '(read line <&3; kill 0) >/dev/null 2>&1 & exec /bin/sh -c "$1" 3<&-';

/** How long the last of the output may take. A daemon that the command has started may never close it. */
const DRAIN_MS = 1000;

export interface ShellOptions {
  cwd: string;
  /** Is given each line of stdout and stderr that is not blank. */
  onLine: (line: string) => void;
  signal: AbortSignal;
}

/** As in an npm script, the commands of the packages in and above the folder come first. */
function environmentIn(folder: string): NodeJS.ProcessEnv {
  const binFolders: string[] = [];
  for (let current = folder; ; current = path.dirname(current)) {
    binFolders.push(path.join(current, 'node_modules', '.bin'));
    if (current === path.dirname(current)) break;
  }
  // Windows spells the name in any case.
  const name = Object.keys(process.env).find((key) => key.toUpperCase() === 'PATH') ?? 'PATH';
  return { ...process.env, [name]: [...binFolders, process.env[name]].join(path.delimiter) };
}

function start(command: string, cwd: string): { child: ChildProcess; end: () => void } {
  const env = environmentIn(cwd);
  if (process.platform === 'win32') {
    const child = spawn(command, { cwd, env, shell: true, stdio: ['ignore', 'pipe', 'pipe'] });
    return { child, end: () => child.kill() };
  }
  const child = spawn('/bin/sh', ['-c', GUARDED, 'sh', command], {
    cwd,
    env,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  return { child, end: () => child.stdio[3]?.destroy() };
}

/** Gives the exit code, or the name of the signal that ended the command. */
export async function runInShell(command: string, { cwd, onLine, signal }: ShellOptions): Promise<number | string> {
  const { child, end } = start(command, cwd);
  const outputs = [child.stdout, child.stderr] as Readable[];
  const readings = outputs.map(async (input) => {
    for await (const raw of createInterface({ input })) {
      const line = stripVTControlCharacters(raw).trimEnd();
      if (line) onLine(line);
    }
  });
  signal.addEventListener('abort', end);
  try {
    const [code, signalName] = (await once(child, 'exit')) as [number | null, string];
    return code ?? signalName;
  } finally {
    end();
    await Promise.race([Promise.allSettled(readings), sleep(DRAIN_MS, undefined, { ref: false })]);
    for (const output of outputs) output.destroy();
  }
}
