import type { Command } from 'commander';
import { defineSqlCommand } from '../sql-command.js';
import type { Terminal } from '../terminal.js';

export function define(command: Command, terminal: Terminal): void {
  command.option('--backend <name>', "postgresql, mysql or sqlite3 (default: the database's)");
  defineSqlCommand(command, terminal, 'sqlcustom');
}
