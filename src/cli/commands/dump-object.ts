import { InvalidArgumentError, type Command } from 'commander';
import type { DumpObjectOptions } from '../../commands/dump-object.js';
import { isRawObject } from '../../values/types.js';
import { collectPrimaryKey, parseJsonArgument } from '../arguments.js';
import { examples, withDefaultOutput, withDumpOptions } from '../options.js';
import type { Terminal } from '../terminal.js';
import { exportFromProject } from '../with-project.js';

function parseQuery(text: string): object {
  const query = parseJsonArgument(text);
  if (isRawObject(query)) return query;
  throw new InvalidArgumentError('It must be a JSON object of lookups and values.');
}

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
