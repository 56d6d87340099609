import type { Session } from '../backends/session.js';
import { tableStore, type TableRecord } from './format.js';
import { readMeta } from './meta.js';

/** For each table, the app that is known to have made it. */
export function ownersIn(tables: Iterable<TableRecord>): Map<string, string> {
  const owners = new Map<string, string>();
  for (const table of tables) owners.set(table.table_name, table.app);
  return owners;
}

/** The same, for a command that needs nothing else of the ledger. */
export async function readTableOwners(session: Session): Promise<Map<string, string>> {
  const hasLedger = (await readMeta(session)) !== undefined;
  return ownersIn(hasLedger ? await tableStore.all(session) : []);
}
