import type { Command } from 'commander';
import { examples, withConfirm } from '../options.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

interface Flags {
  scriptArgs?: string[];
  confirm?: string;
  all?: boolean;
  transaction?: boolean;
}

export function define(command: Command, terminal: Terminal): void {
  withConfirm(command)
    .argument('[name...]', 'a path, or a module in scripts or a seeds folder')
    .option('--all', "run every knex seed file, in knex's order")
    .option('--no-transaction', 'put no transaction around them, as for a seed that opens its own connection')
    .option('--script-args <args...>', 'arguments for the scripts; those after -- count too')
    .addHelpText(
      'after',
      examples('seed runscript blog', 'seed runscript --all', 'seed runscript make-users --script-args 100'),
    )
    .action((names: string[], { scriptArgs = [], ...options }: Flags) => {
      const args = [...scriptArgs, ...terminal.trailingArgs];
      return withProject(terminal, async (project) => {
        if (args.length > 0) {
          // An argument may be a path, which starts where it was typed, so the scripts run in that folder. The
          // connection's own paths start at the knexfile's folder, so `describe` makes the connection first.
          await project.describe();
          process.chdir(project.config.cwd);
        }
        await project.runscript(terminal.withoutTrailingArgs(names), { ...options, args });
      });
    });
}
