import type { Define } from '../program.js';
import { sqlCommand } from '../sql-command.js';

export const define: Define = (command, terminal) => {
  sqlCommand('sqlcustom')(
    command.option('--backend <name>', "postgresql, mysql or sqlite3 (default: the database's)"),
    terminal,
  );
};
