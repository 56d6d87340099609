import type { SqlcustomOptions } from '../commands/print-sql.js';
import { example } from './options.js';
import type { Define } from './program.js';

/** The commands that print SQL differ only in what they print. */
export const sqlCommand =
  (name: 'sqlcustom' | 'sqlall' | 'sqlreset'): Define =>
  (command, terminal) =>
    command
      .argument('<app...>')
      .option('--raw', 'print statements as they were written')
      .addHelpText('after', example(`seed ${name} blog`, `seed ${name} auth blog | sqlite3 copy.sqlite3`))
      .action((apps: string[], options: SqlcustomOptions) =>
        terminal.withProject((project) => project[name](apps, { ...options, output: process.stdout })),
      );
