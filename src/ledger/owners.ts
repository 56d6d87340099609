import type { Session } from '../backends/session.js';
import type { ProjectConfig } from '../config/project-config.js';
import type { TableRecord } from './format.js';
import { findLedger } from './location.js';

/** For each table, the app that is known to have made it. */
export function ownersIn(tables: Iterable<TableRecord>): Map<string, string> {
  const owners = new Map<string, string>();
  for (const table of tables) owners.set(table.table_name, table.app);
  return owners;
}

/** The same, for a command that needs nothing else of the ledger. */
export async function readTableOwners(session: Session, config: ProjectConfig): Promise<Map<string, string>> {
  const ledger = await findLedger(session, config);
  return ownersIn(ledger ? await ledger.stores.tables.all(session) : []);
}
