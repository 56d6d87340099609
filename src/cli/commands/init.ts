import { init } from '../../scaffold/scaffold.js';
import { example } from '../options.js';
import type { Define } from '../program.js';
import { showScaffold } from '../show-scaffold.js';

export const define: Define = (command, terminal) =>
  command
    .option('--js', 'write JavaScript, not TypeScript')
    .addHelpText('after', example('seed init && seed migrate'))
    .action((options: { js?: boolean }) => {
      showScaffold(terminal, init(process.cwd(), options));
    });
