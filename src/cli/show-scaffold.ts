import type { ScaffoldReport } from '../scaffold/scaffold.js';
import type { Terminal } from './terminal.js';

export function showScaffold(terminal: Terminal, { created, kept, next }: ScaffoldReport): void {
  for (const file of created) terminal.say(`Created ${file}`);
  for (const file of kept) terminal.say(`Kept ${file}, which exists already`, 0);
  terminal.say(next);
}
