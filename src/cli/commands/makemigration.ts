import { example } from '../options.js';
import type { Define } from '../program.js';
import { showScaffold } from '../show-scaffold.js';

export const define: Define = (command, terminal) =>
  command
    .argument('<app>', 'the app, which is "main" in a project that lists none')
    .argument('<name>', 'what the migration does')
    .addHelpText('after', example('seed makemigration shop add_products'))
    .action((app: string, name: string) =>
      terminal.withProject(async (project) => {
        showScaffold(terminal, await project.makemigration(app, name));
      }),
    );
