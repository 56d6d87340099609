import type { Command } from 'commander';
import { findApp } from '../../config/apps.js';
import type { ResetOptions } from '../../project/options.js';
import { examples, withConfirm, withLockTimeout } from '../options.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  withConfirm(withLockTimeout(command))
    .argument('<app...>')
    .option('--allow-downgrade', 'go on though the database has seen a later release')
    .addHelpText('after', examples('seed reset blog'))
    .action((apps: string[], options: ResetOptions) =>
      withProject(terminal, async (project) => {
        const names = apps.map((name) => findApp(project.config.apps, name).name);
        const database = await project.describeIfPermitted('reset', options);
        await terminal.confirmOrThrow(
          `This drops the tables of ${names.join(', ')}, with all their rows, in ${database}.`,
          options,
        );
        await project.reset(apps, { ...options, ...terminal.signalHandlerOptions });
        terminal.log('Done.');
      }),
    );
}
