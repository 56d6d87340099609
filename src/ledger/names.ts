import type { ProjectConfig } from '../config/project-config.js';
import { checkLedgerName, isLedgerTable } from './ledger.js';

export { checkLedgerName, isLedgerTable };

export function isOwnTable(name: string, { knex }: ProjectConfig): boolean {
  const local = name.slice(name.lastIndexOf('.') + 1).toLowerCase();
  const histories = ['knex_migrations', knex.migrations?.tableName?.toLowerCase()];
  return isLedgerTable(local) || histories.includes(local.replace(/_lock$/, ''));
}
