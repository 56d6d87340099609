import type { CodeOptions } from '../../codegen/generate.js';
import { example, toStdout, withCodeOptions } from '../options.js';
import type { Define } from '../program.js';

export const define: Define = (command, terminal) =>
  withCodeOptions(command)
    .argument('<app[.model]...>')
    .addHelpText('after', example('seed dumpscript blog -o scripts/blog.ts'))
    .action((labels: string[], options: CodeOptions) =>
      terminal.withProject((project) => project.dumpscript(labels, toStdout(options)), { signals: 'always' }),
    );
