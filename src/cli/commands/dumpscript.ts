import type { Command } from 'commander';
import type { DumpscriptOptions } from '../../commands/dumpscript.js';
import { examples, withCodeOptions, withDefaultOutput } from '../options.js';
import type { Terminal } from '../terminal.js';
import { exportFromProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  withCodeOptions(command)
    .argument('<app[.model]...>')
    .addHelpText('after', examples('seed dumpscript blog -o scripts/blog.ts'))
    .action((labels: string[], options: DumpscriptOptions) =>
      exportFromProject(terminal, (project) => project.dumpscript(labels, withDefaultOutput(options))),
    );
}
