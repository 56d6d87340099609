import { example } from '../options.js';
import type { Define } from '../program.js';
import { showScaffold } from '../show-scaffold.js';

export const define: Define = (command, terminal) =>
  command
    .argument('<name>')
    .addHelpText('after', example('seed startapp shop'))
    .action((name: string) =>
      terminal.withProject(async (project) => {
        showScaffold(terminal, await project.startapp(name));
      }),
    );
