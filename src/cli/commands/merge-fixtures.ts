import type { Command } from 'commander';
import type { MergeFixturesOptions } from '../../commands/merge-fixtures.js';
import { examples, withDefaultOutput, withFormat } from '../options.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  withFormat(command)
    .argument('<file...>', 'fixtures, of which the first wins')
    .addHelpText('after', examples('seed merge_fixtures a.json b.yaml -o all.json'))
    .action((files: string[], options: MergeFixturesOptions) =>
      withProject(terminal, (project) => project.mergeFixtures(files, withDefaultOutput(options))),
    );
}
