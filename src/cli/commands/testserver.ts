import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { InvalidArgumentError } from 'commander';
import { Log } from '../../errors/log.js';
import { messageOf, SeedError } from '../../errors/seed-error.js';
import { makeTestDatabase } from '../../testing/test-database.js';
import { example } from '../options.js';
import type { Define } from '../program.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'] as const;

type Address = Record<'HOST' | 'PORT', string>;

function address(text: string): Address {
  const [, bracketed, host, port = ''] = /^(?:(?:\[(.+)\]|([^:]+)):)?(\d{1,5})$/.exec(text) ?? [];
  if (!port || +port > 65535) throw new InvalidArgumentError('Write it as 8000 or as host:8000.');
  return { HOST: bracketed ?? host ?? '127.0.0.1', PORT: port };
}

function onSignals(listener: (signal: NodeJS.Signals) => void): void {
  for (const signal of SIGNALS) process.on(signal, listener);
}

/** Gives the command's exit code, or as a shell would, 128 and the number of the signal that ended it. */
async function runCommand([name = '', ...args]: string[], env: Record<string, string>): Promise<number> {
  const child = spawn(name, args, { stdio: 'inherit', env: { ...process.env, ...env } });
  onSignals((signal) => child.kill(signal));
  const [code, signal] = (await once(child, 'exit').catch((error: unknown) => {
    throw new SeedError(`${name} could not be run: ${messageOf(error)}`, { cause: error });
  })) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[signal];
}

export const define: Define = (command, terminal) =>
  command
    .usage('[options] [fixture...] [-- command...]')
    .argument('[fixture...]', 'labels to load after the install')
    .option('--addrport <[host:]port>', 'set HOST and PORT for the command', address)
    .option('--keepdb', "don't drop the database afterwards")
    .addHelpText('after', example('seed testserver demo --addrport 3000 -- node server.js', 'seed testserver demo'))
    .action((words: string[], { addrport, keepdb }: { addrport?: Address; keepdb?: boolean }) =>
      terminal.withProject(
        async ({ config, database }) => {
          const { rest } = terminal;
          const context = { config, database, log: new Log(terminal.onEvent) };
          await using test = await makeTestDatabase(context, words.slice(0, words.length - rest.length), {
            keep: keepdb,
          });
          if (rest.length > 0) {
            if (keepdb) terminal.say(`The database will be kept: ${test.url}`, 0);
            terminal.exitCode = await runCommand(rest, { DATABASE_URL: test.url, ...addrport });
            return;
          }
          const stopped = new Promise(onSignals);
          const keepAlive = setInterval(() => undefined, 60_000);
          terminal.print(test.url);
          terminal.say(`Press Ctrl-C to stop${keepdb ? '' : ' and drop the database'}.`);
          await stopped;
          clearInterval(keepAlive);
        },
        { signals: 'never' },
      ),
    );
