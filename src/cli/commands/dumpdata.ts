import type { DumpdataOptions } from '../../commands/dumpdata.js';
import { parseArgument } from '../arguments.js';
import { example, repeated, toStdout, withDumpOptions } from '../options.js';
import type { Define } from '../program.js';

const keys = (text: string): unknown[] =>
  text.trimStart().startsWith('[')
    ? [parseArgument(text)].flat()
    : text
        .split(',')
        .map((key) => key.trim())
        .filter(Boolean);

export const define: Define = (command, terminal) =>
  withDumpOptions(command)
    .argument('[app[.model]...]', 'what to dump (default: every app)')
    .option('-e, --exclude <app[.model]>', 'leave this out (repeatable)', repeated)
    .option('--pks <keys>', 'only these primary keys of one model: 1,2,3 or a JSON list', keys)
    .addHelpText('after', example('seed dumpdata blog --indent 2', 'seed dumpdata -e auth -o backup.jsonl.gz'))
    .action((labels: string[], options: DumpdataOptions) =>
      terminal.withProject((project) => project.dumpdata(labels, toStdout(options)), { signals: 'always' }),
    );
