import type { Command } from 'commander';
import { examples } from '../options.js';
import { showScaffold } from '../show-scaffold.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  command
    .argument('<app>', 'the app, which is "main" in a project that lists none')
    .argument('<name>', 'what the migration does')
    .addHelpText('after', examples('seed makemigration shop add_products'))
    .action((app: string, name: string) =>
      withProject(terminal, async (project) => {
        showScaffold(terminal, await project.makemigration(app, name));
      }),
    );
}
