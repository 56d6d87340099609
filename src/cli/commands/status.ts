import type { Command } from 'commander';
import { examples } from '../options.js';
import { showStatus } from '../show-status.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  command
    .option('--json', 'print it as JSON')
    .addHelpText('after', examples('seed status --json'))
    .action(({ json }: { json?: boolean }) =>
      withProject(terminal, async (project) => {
        const report = await project.status();
        if (json) terminal.printJson(report);
        else showStatus(terminal, report);
      }),
    );
}
