import type { Command } from 'commander';
import { examples } from '../options.js';
import { showScaffold } from '../show-scaffold.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  command
    .argument('<name>')
    .addHelpText('after', examples('seed startapp shop'))
    .action((name: string) =>
      withProject(terminal, async (project) => {
        showScaffold(terminal, await project.startapp(name));
      }),
    );
}
