import type { Command } from 'commander';
import type { CustomDumpOptions } from '../../commands/custom-dump.js';
import { collectPrimaryKey } from '../arguments.js';
import { examples, withDefaultOutput, withDumpOptions } from '../options.js';
import type { Terminal } from '../terminal.js';
import { exportFromProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  withDumpOptions(command)
    .argument('<name>', 'a recipe in seed.customDumps')
    .argument('<pk...>', "keys of the recipe's primary model", collectPrimaryKey)
    .addHelpText('after', examples('seed custom_dump addon 3615'))
    .action((name: string, pks: unknown[], options: CustomDumpOptions) =>
      exportFromProject(terminal, (project) => project.customDump(name, pks, withDefaultOutput(options))),
    );
}
