import type { Command } from 'commander';
import type { DumpObjectOptions } from '../../commands/dump-object.js';
import { collectPrimaryKey, parseQuery } from '../arguments.js';
import { examples, withDefaultOutput, withDumpOptions } from '../options.js';
import type { Terminal } from '../terminal.js';
import { exportFromProject } from '../with-project.js';

export function define(command: Command, terminal: Terminal): void {
  withDumpOptions(command)
    .argument('<app.model>')
    .argument('[pk...]', "primary keys, or '*' for every row", collectPrimaryKey)
    .option('-q, --query <json>', 'lookups that the rows must meet', parseQuery)
    .option('--no-follow', 'give only the rows themselves')
    .option('-k, --kitchensink', 'add the rows that refer to them, and so on')
    .addHelpText(
      'after',
      examples(
        'seed dump_object blog.post 1 2',
        `seed dump_object blog.post --query '{"author__username": "admin"}' -k`,
      ),
    )
    .action((model: string, keys: unknown[] | undefined, options: DumpObjectOptions) => {
      const pks = keys?.includes('*') ? '*' : keys;
      return exportFromProject(terminal, (project) =>
        project.dumpObject(model, { ...withDefaultOutput(options), pks }),
      );
    });
}
