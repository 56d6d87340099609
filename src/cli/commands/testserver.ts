import { InvalidArgumentError, type Command } from 'commander';
import { Log } from '../../errors/log.js';
import type { Project } from '../../project/project.js';
import { makeTestDatabase } from '../../testing/test-database.js';
import { onStopSignal, runChildProcess } from '../child-process.js';
import { examples } from '../options.js';
import { VERBOSITY, type Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

/** The variables that `--addrport` sets. */
type Address = Record<'HOST' | 'PORT', string>;

interface Flags {
  addrport?: Address;
  keepdb?: boolean;
}

/** `8000`, `host:8000` or `[::1]:8000`. */
const ADDRESS = /^(?:(?:\[(?<ipv6>.+)\]|(?<host>[^:]+)):)?(?<port>\d{1,5})$/;
const MAX_PORT = 65535;

function parseAddress(text: string): Address {
  const { ipv6, host, port } = ADDRESS.exec(text)?.groups ?? {};
  if (!port || Number(port) > MAX_PORT) throw new InvalidArgumentError('Write it as 8000 or as host:8000.');
  return { HOST: ipv6 ?? host ?? '127.0.0.1', PORT: port };
}

/** Prints the database's URL, and waits for a signal to stop. */
async function serveUntilStopped(terminal: Terminal, url: string, { keepdb }: Flags): Promise<void> {
  const stopped = new Promise(onStopSignal);
  // A listener for a signal doesn't keep Node running, and a timer does.
  const keepAlive = setInterval(() => undefined, 60_000);
  terminal.print(url);
  terminal.log(keepdb ? 'Press Ctrl-C to stop.' : 'Press Ctrl-C to stop and drop the database.');
  await stopped;
  clearInterval(keepAlive);
}

async function testserver(terminal: Terminal, project: Project, fixtures: string[], flags: Flags): Promise<void> {
  const { config, database } = project;
  const context = { config, database, log: new Log(terminal.onEvent) };
  await using testDatabase = await makeTestDatabase(context, fixtures, { keep: flags.keepdb });

  const [program, ...args] = terminal.trailingArgs;
  if (program === undefined) {
    await serveUntilStopped(terminal, testDatabase.url, flags);
    return;
  }
  if (flags.keepdb) terminal.log(`The database will be kept: ${testDatabase.url}`, VERBOSITY.always);
  const env = { DATABASE_URL: testDatabase.url, ...flags.addrport };
  terminal.exitCode = await runChildProcess(program, args, { cwd: config.cwd, env });
}

export function define(command: Command, terminal: Terminal): void {
  command
    .usage('[options] [fixture...] [-- command...]')
    .argument('[fixture...]', 'labels to load after the install')
    .option('--addrport <[host:]port>', 'set HOST and PORT for the command', parseAddress)
    .option('--keepdb', "don't drop the database afterwards")
    .addHelpText('after', examples('seed testserver demo --addrport 3000 -- node server.js', 'seed testserver demo'))
    .action((args: string[], flags: Flags) => {
      const fixtures = terminal.withoutTrailingArgs(args);
      return withProject(terminal, (project) => testserver(terminal, project, fixtures, flags), {
        handleSignals: 'never',
      });
    });
}
