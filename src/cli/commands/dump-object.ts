import { InvalidArgumentError } from 'commander';
import type { DumpObjectOptions } from '../../commands/dump-object.js';
import { isRawObject } from '../../values/types.js';
import { parseArgument, primaryKey } from '../arguments.js';
import { example, toStdout, withDumpOptions } from '../options.js';
import type { Define } from '../program.js';

function filter(text: string): object {
  const query = parseArgument(text);
  if (isRawObject(query)) return query;
  throw new InvalidArgumentError('It must be a JSON object of lookups and values.');
}

export const define: Define = (command, terminal) =>
  withDumpOptions(command)
    .argument('<app.model>')
    .argument('[pk...]', "primary keys, or '*' for every row", primaryKey)
    .option('-q, --query <json>', 'lookups that the rows must meet', filter)
    .option('--no-follow', 'give only the rows themselves')
    .option('-k, --kitchensink', 'add the rows that refer to them, and so on')
    .addHelpText(
      'after',
      example(
        'seed dump_object blog.post 1 2',
        `seed dump_object blog.post --query '{"author__username": "admin"}' -k`,
      ),
    )
    .action((model: string, pks: unknown[] | undefined, options: DumpObjectOptions) =>
      terminal.withProject(
        (project) => project.dumpObject(model, toStdout({ ...options, pks: pks?.includes('*') ? '*' : pks })),
        { signals: 'always' },
      ),
    );
