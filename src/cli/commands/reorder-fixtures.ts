import type { OutputOptions } from '../../formats/output.js';
import { example, toStdout, withFormat } from '../options.js';
import type { Define } from '../program.js';

export const define: Define = (command, terminal) =>
  withFormat(command)
    .argument('<file>')
    .argument('<app.model...>', 'the models to put first, in this order')
    .addHelpText('after', example('seed reorder_fixtures all.json auth.user blog.tag'))
    .action((file: string, models: string[], options: OutputOptions) =>
      terminal.withProject((project) => project.reorderFixtures(file, models, toStdout(options))),
    );
