import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { withoutBookkeeping } from '../ledger/bookkeeping.js';
import type { LedgerRecords } from '../ledger/records.js';
import type { Context } from '../models/context.js';
import { Models } from '../models/models.js';
import type { Evidence, Seeding } from './evidence.js';

/** What gathering evidence works with. */
export interface EvidenceContext extends Context {
  /** Which of these models the project's files give a hook or initial data. */
  readWanted(models: Models): Promise<Map<string, Seeding>>;
}

/** Every table, or those with these local names, that can be a model. */
export async function listUserTables(
  { config }: Context,
  session: Session,
  localNames?: string[],
): Promise<ListedTable[]> {
  const tables = await session.catalog.listTables(localNames);
  return withoutBookkeeping(session, tables, config);
}

/** What the ledger holds for each table that has a hook's record or rows' records. */
export function recordedSeeding(records: LedgerRecords, tablesWithRows: string[]): Map<string, Seeding> {
  const tablesWithHooks = records.hooks.map((hook) => hook.table_name);
  const seeding = new Map<string, Seeding>();
  for (const name of [...tablesWithHooks, ...tablesWithRows]) {
    seeding.set(name, { hook: tablesWithHooks.includes(name), rows: tablesWithRows.includes(name) });
  }
  return seeding;
}

/** What the project's files and settings say of these tables. */
export async function projectEvidence(
  context: EvidenceContext,
  records: LedgerRecords,
  tables: ListedTable[],
): Promise<Pick<Evidence, 'wanted' | 'renamedFrom'>> {
  const models = Models.withoutColumns(tables, context.config, records.owners);
  const renamedFrom = new Map<string, string | null>();
  for (const { table, settings } of models.all) {
    if (settings.renamedFrom !== undefined) renamedFrom.set(table.name, settings.renamedFrom);
  }
  return { wanted: await context.readWanted(models), renamedFrom };
}

/** Models for all the tables, with columns and keys for the named ones and their neighbours. */
export function readModelsForTables(
  { config }: Context,
  session: Session,
  { tables, records, tableNames }: { tables: ListedTable[]; records: LedgerRecords; tableNames: string[] },
): Promise<Models> {
  return Models.readForScope(session, config, { tables, owners: records.owners, labels: [], tableNames });
}

/** Those of the named tables that have no rows. */
export async function emptyAmong(session: Session, models: Models, tableNames: string[]): Promise<Set<string>> {
  const empty = new Set<string>();
  for (const name of tableNames) {
    const table = models.ofTable(name)?.table;
    if (table && !table.hidesRows && (await session.reader.isEmpty(table))) empty.add(name);
  }
  return empty;
}
