import { count } from '../../errors/wording.js';
import { example } from '../options.js';
import type { Define } from '../program.js';

export const define: Define = (command, terminal) =>
  command
    .option('--json', 'print the result as JSON')
    .addHelpText('after', example('seed check'))
    .action(({ json }: { json?: boolean }) =>
      terminal.withProject(async (project) => {
        const report = await project.check();
        const { faults, fixtures } = report;
        if (faults.length > 0) terminal.exitCode = 1;
        if (json) terminal.printJson(report);
        else for (const fault of faults) terminal.say(fault, 0);
        terminal.say(
          `Tried ${count(fixtures.length, 'fixture')}, and found ${faults.length > 0 ? count(faults.length, 'fault') : 'nothing wrong'}.`,
        );
      }),
    );
