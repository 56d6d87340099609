import type { Define } from '../program.js';
import { sqlCommand } from '../sql-command.js';

export const define: Define = sqlCommand('sqlall');
