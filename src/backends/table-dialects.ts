// TEMPORARY until Backend has `tables`.
import type { Backend } from './backend.js';
import { tableDialect as mysql } from './mysql/tables.js';
import { tableDialect as postgresql } from './postgresql/tables.js';
import { tableDialect as sqlite3 } from './sqlite/tables.js';
import type { TableDialect } from './statements/effects.js';

export const withTables = (backend: Backend): Backend & { tables: TableDialect } => ({
  ...backend,
  tables: { mysql, postgresql, sqlite3 }[backend.name],
});
