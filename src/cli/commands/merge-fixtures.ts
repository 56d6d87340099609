import type { OutputOptions } from '../../formats/output.js';
import { example, toStdout, withFormat } from '../options.js';
import type { Define } from '../program.js';

export const define: Define = (command, terminal) =>
  withFormat(command)
    .argument('<file...>', 'fixtures, of which the first wins')
    .addHelpText('after', example('seed merge_fixtures a.json b.yaml -o all.json'))
    .action((files: string[], options: OutputOptions) =>
      terminal.withProject((project) => project.mergeFixtures(files, toStdout(options))),
    );
