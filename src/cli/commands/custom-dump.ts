import type { DumpOptions } from '../../dump/export.js';
import { primaryKey } from '../arguments.js';
import { example, toStdout, withDumpOptions } from '../options.js';
import type { Define } from '../program.js';

export const define: Define = (command, terminal) =>
  withDumpOptions(command)
    .argument('<name>', 'a recipe in seed.customDumps')
    .argument('<pk...>', "keys of the recipe's primary model", primaryKey)
    .addHelpText('after', example('seed custom_dump addon 3615'))
    .action((name: string, pks: unknown[], options: DumpOptions) =>
      terminal.withProject((project) => project.customDump(name, pks, toStdout(options)), { signals: 'always' }),
    );
