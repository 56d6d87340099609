import { count } from '../../errors/wording.js';
import type { LockOptions } from '../../run/lock.js';
import { example, withLockTimeout } from '../options.js';
import type { Define } from '../program.js';

export const define: Define = (command, terminal) =>
  withLockTimeout(command)
    .addHelpText('after', example('seed flush --no-input'))
    .action((options: LockOptions) =>
      terminal.withProject(async (project) => {
        await terminal.confirm(`This deletes every row of every app in ${await project.describe()}.`);
        const { models } = await project.flush({ ...options, ...terminal.mood });
        terminal.say(`Flushed ${count(models.length, 'table')}.`);
      }),
    );
