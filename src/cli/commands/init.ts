import type { Command } from 'commander';
import { init } from '../../scaffold/init.js';
import { examples } from '../options.js';
import { showScaffold } from '../show-scaffold.js';
import type { Terminal } from '../terminal.js';

export function define(command: Command, terminal: Terminal): void {
  command
    .option('--js', 'write JavaScript, not TypeScript')
    .addHelpText('after', examples('seed init && seed migrate'))
    .action((options: { js?: boolean }) => {
      const report = init(process.cwd(), options);
      showScaffold(terminal, report);
    });
}
