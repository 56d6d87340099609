import { InvalidArgumentError } from 'commander';
import { Log } from '../../errors/log.js';
import { makeTestDatabase } from '../../testing/test-database.js';
import { example } from '../options.js';
import type { Define } from '../program.js';
import { onSignals, runCommand } from '../run-command.js';

type Address = Record<'HOST' | 'PORT', string>;

function address(text: string): Address {
  const [, bracketed, host, port = ''] = /^(?:(?:\[(.+)\]|([^:]+)):)?(\d{1,5})$/.exec(text) ?? [];
  if (!port || +port > 65535) throw new InvalidArgumentError('Write it as 8000 or as host:8000.');
  return { HOST: bracketed ?? host ?? '127.0.0.1', PORT: port };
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
            terminal.exitCode = await runCommand(rest, {
              cwd: config.cwd,
              env: { DATABASE_URL: test.url, ...addrport },
            });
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
