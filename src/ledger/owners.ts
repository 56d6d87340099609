import type { Session } from '../backends/session.js';
import { readMeta, tableStore } from './ledger.js';

/** For each table, the app that is known to have made it. */
export async function readTableOwners(session: Session): Promise<Map<string, string>> {
  const made = (await readMeta(session)) ? await tableStore.all(session) : [];
  return new Map(made.map((entry) => [entry.table_name, entry.app]));
}
