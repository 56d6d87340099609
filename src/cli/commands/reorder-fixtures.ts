import type { Command } from 'commander';
import type { ReorderFixturesOptions } from '../../commands/reorder-fixtures.js';
import { examples, withDefaultOutput, withFormat } from '../options.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  withFormat(command)
    .argument('<file>')
    .argument('<app.model...>', 'the models to put first, in this order')
    .addHelpText('after', examples('seed reorder_fixtures all.json auth.user blog.tag'))
    .action((file: string, models: string[], options: ReorderFixturesOptions) =>
      withProject(terminal, (project) => project.reorderFixtures(file, models, withDefaultOutput(options))),
    );
}
