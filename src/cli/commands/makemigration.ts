import type { Command } from 'commander';
import { examples } from '../options.js';
import { showScaffold } from '../show-scaffold.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

/** Follows the complaint about a missing name, since a lone argument is most often the name without its app. */
function adviceOnArguments([only, second]: string[]): string {
  if (only === undefined || second !== undefined) return '';
  const name = only === 'main' ? '<name>' : only;
  return `The app comes first, and is "main" in a project that lists none: seed makemigration main ${name}\n`;
}

export function define(command: Command, terminal: Terminal): void {
  command
    .argument('<app>', 'the app, which is "main" in a project that lists none')
    .argument('<name>', 'what the migration does')
    .configureOutput({
      outputError: (text, write) => write(text.includes("'name'") ? text + adviceOnArguments(command.args) : text),
    })
    .addHelpText('after', examples('seed makemigration shop add_products'))
    .action((app: string, name: string) =>
      withProject(terminal, async (project) => {
        showScaffold(terminal, await project.makemigration(app, name));
      }),
    );
}
