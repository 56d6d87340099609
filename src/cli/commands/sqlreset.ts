import type { Command } from 'commander';
import { defineSqlCommand } from '../sql-command.js';
import type { Terminal } from '../terminal.js';

export function define(command: Command, terminal: Terminal): void {
  defineSqlCommand(command, terminal, 'sqlreset');
}
