// A `migrator` may reset the database and spare the ledger. The tables then have their old names, and must not be taken
// for tables whose every row a person has deleted. Each sign below has another explanation, so all of them must agree.
import type { Table } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { isFromRecord, type InstalledContent } from '../ledger/installed-rows.js';
import { bareName, isLedgerTable } from '../ledger/names.js';
import type { LedgerRecords } from '../ledger/records.js';
import type { Context } from '../models/context.js';
import { readModelsForTables } from './context.js';
import { SAMPLE_SIZE, tracesOf, type Traces } from './likeness.js';
import { readTablesWithRows, type ReconcileInput } from './reconcile.js';

export interface RemadeInput extends ReconcileInput {
  /** The migrator has had no new migration, which could have rebuilt a table. */
  hasSameFiles: boolean;
}

async function tracesIn(context: Context, session: Session, records: LedgerRecords, table: Table): Promise<Traces> {
  const sample = await records.sampleRows(session, table.name, SAMPLE_SIZE);
  const contents = sample.map(({ content }) => JSON.parse(content) as InstalledContent);
  // A migration makes its own rows again after a reset.
  const given = contents.filter(isFromRecord);
  return tracesOf(session, context.database.backend, table, given);
}

/** The recorded tables, if they have all been dropped and made anew since the last run, and otherwise none. */
export async function tablesRemade(context: Context, session: Session, input: RemadeInput): Promise<string[]> {
  const { records, tables, hasSameFiles } = input;
  const before = records.creationMarks;
  if (before.size === 0) return [];
  const now = await context.database.backend.tables.creationMarks(session.connection);
  const marked = [...before.keys()].filter((name) => now.has(name));
  const isNew = (name: string): boolean => before.get(name) !== now.get(name);
  const modelNames = tables.map(({ name }) => name).filter((name) => marked.includes(name));
  const ledgerNames = marked.filter((name) => isLedgerTable(bareName(name)));
  const historyNames = marked.filter((name) => !ledgerNames.includes(name) && !modelNames.includes(name));
  // A backup that is restored whole makes the ledger anew too.
  if (!modelNames.some(isNew) || ledgerNames.every(isNew)) return [];

  // Where the history and other tables have stayed, a new migration has rebuilt some tables.
  const hasNewHistory = historyNames.some(isNew);
  if (!hasSameFiles && !hasNewHistory && !modelNames.every(isNew)) return [];

  const hooked = records.hooks.map((hook) => hook.table_name);
  const withRows = await readTablesWithRows(session, input);
  const seeded = modelNames.filter((name) => hooked.includes(name) || withRows.includes(name));
  if (!seeded.every(isNew)) return [];
  const models = await readModelsForTables(context, session, { tables, records, tableNames: seeded });
  const traces: Traces[] = [];
  for (const name of seeded) {
    const table = models.ofTable(name)?.table;
    if (!table || table.hidesRows) return [];
    traces.push(await tracesIn(context, session, records, table));
  }

  const mayBeRebuilt = !hasNewHistory && !(hasSameFiles && modelNames.every(isNew));
  return looksReset(traces, { hasNewHistory, mayBeRebuilt }) ? modelNames.filter(isNew) : [];
}

function looksReset(traces: Traces[], signs: { hasNewHistory: boolean; mayBeRebuilt: boolean }): boolean {
  const total = (key: 'expected' | 'present' | 'intact'): number => traces.reduce((sum, each) => sum + each[key], 0);
  // With no row to look for, only an empty table can be a new one.
  if (total('expected') === 0) return !signs.mayBeRebuilt && traces.every(({ isEmpty }) => isEmpty);
  // No migration makes its tool's history anew. A few of the rows may be back, since migrations insert rows too.
  const areAllThere = total('present') === total('expected');
  if (signs.hasNewHistory && !areAllThere && total('intact') * 2 < total('expected')) return true;
  return total('present') === 0 && !traces.some(({ hasCountedPast }) => hasCountedPast);
}
