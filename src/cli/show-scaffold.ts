import type { ScaffoldReport } from '../scaffold/files.js';
import { VERBOSITY, type Terminal } from './terminal.js';

/** Lists the files that `init`, `startapp` or `makemigration` made, and says what to do next. */
export function showScaffold(terminal: Terminal, { created, kept, next }: ScaffoldReport): void {
  for (const file of created) terminal.log(`Created ${file}`);
  for (const file of kept) terminal.log(`Kept ${file}, which exists already`, VERBOSITY.always);
  terminal.log(next);
}
