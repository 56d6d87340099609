import type { Command } from 'commander';
import type { TypesOptions, TypesReport } from '../../commands/types.js';
import { EXIT } from '../exit-codes.js';
import { examples } from '../options.js';
import { VERBOSITY, type Terminal } from '../terminal.js';
import { exportFromProject } from '../with-project.js';

function show(terminal: Terminal, { files, stale }: TypesReport, { check }: TypesOptions): void {
  if (stale.length === 0) {
    terminal.log(`${files.join(' and ')} are up to date.`);
  } else if (check) {
    for (const file of stale) terminal.log(`${file} is missing or out of date.`, VERBOSITY.always);
    terminal.log('Run the command again without --check.', VERBOSITY.always);
    terminal.exitCode = EXIT.outOfDate;
  } else {
    for (const file of stale) terminal.log(`Wrote ${file}`);
  }
}

export function define(command: Command, terminal: Terminal): void {
  command
    .option('-o, --output <folder>', "write the files here (default: the knexfile's folder)")
    .option('--check', 'write nothing, and exit 3 if a file is missing or out of date')
    .addHelpText('after', examples('seed types', 'seed types --check'))
    .action((options: TypesOptions) =>
      exportFromProject(terminal, async (project) => show(terminal, await project.types(options), options)),
    );
}
