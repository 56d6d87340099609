import { findApp } from '../../config/apps.js';
import type { LockOptions } from '../../run/lock.js';
import { example, withLockTimeout } from '../options.js';
import type { Define } from '../program.js';

export const define: Define = (command, terminal) =>
  withLockTimeout(command)
    .argument('<app...>')
    .addHelpText('after', example('seed reset blog'))
    .action((apps: string[], options: LockOptions) =>
      terminal.withProject(async (project) => {
        const names = apps.map((name) => findApp(project.config.apps, name).name);
        await terminal.confirm(
          `This drops the tables of ${names.join(', ')}, with all their rows, in ${await project.describe()}.`,
        );
        await project.reset(apps, { ...options, ...terminal.mood });
        terminal.say('Done.');
      }),
    );
