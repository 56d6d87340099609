import { example } from '../options.js';
import type { Define } from '../program.js';

export const define: Define = (command, terminal) =>
  command
    .argument('<name...>', 'a path, or a module in scripts or a seeds folder')
    .option('--script-args <args...>', 'arguments for the scripts; those after -- count too')
    .addHelpText('after', example('seed runscript blog', 'seed runscript make-users --script-args 100'))
    .action((names: string[], { scriptArgs = [] }: { scriptArgs?: string[] }) => {
      const { rest } = terminal;
      const args = [...scriptArgs, ...rest];
      return terminal.withProject(async (project) => {
        if (args.length > 0) {
          // An argument may be a path, which starts where it was typed. The connection is made in the knexfile's folder.
          await project.describe();
          process.chdir(project.config.cwd);
        }
        await project.runscript(names.slice(0, names.length - rest.length), { args });
      });
    });
