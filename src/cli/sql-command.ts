import type { Command } from 'commander';
import type { SqlcustomOptions } from '../project/options.js';
import { examples } from './options.js';
import type { Terminal } from './terminal.js';
import { withProject } from './with-project.js';

/** The commands that print SQL differ only in the method of `Project` that they call. */
export function defineSqlCommand(
  command: Command,
  terminal: Terminal,
  name: 'sqlcustom' | 'sqlall' | 'sqlreset',
): void {
  command
    .argument('<app...>')
    .option('--raw', 'print statements as they were written')
    .addHelpText('after', examples(`seed ${name} blog`, `seed ${name} auth blog | sqlite3 copy.sqlite3`))
    .action((apps: string[], options: SqlcustomOptions) =>
      withProject(terminal, (project) => project[name](apps, { ...options, output: process.stdout })),
    );
}
