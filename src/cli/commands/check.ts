import type { Command } from 'commander';
import { count } from '../../errors/wording.js';
import { EXIT } from '../exit-codes.js';
import { examples } from '../options.js';
import { VERBOSITY, type Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  command
    .option('--json', 'print the result as JSON')
    .addHelpText('after', examples('seed check'))
    .action(({ json }: { json?: boolean }) =>
      withProject(terminal, async (project) => {
        const report = await project.check();
        const { faults, fixtures } = report;
        if (faults.length > 0) terminal.exitCode = EXIT.failure;
        if (json) terminal.printJson(report);
        else for (const fault of faults) terminal.log(fault, VERBOSITY.always);
        const found = faults.length > 0 ? count(faults.length, 'fault') : 'nothing wrong';
        terminal.log(`Tried ${count(fixtures.length, 'fixture')}, and found ${found}.`);
      }),
    );
}
