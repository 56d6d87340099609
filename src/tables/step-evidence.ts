// Gathers the evidence of what one migration or hook has done to the tables.
import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { TableEffect } from '../backends/statements/effects.js';
import type { LedgerRecords } from '../ledger/records.js';
import { emptyAmong, projectEvidence, readModelsForTables, recordedSeeding, type EvidenceContext } from './context.js';
import type { Evidence } from './evidence.js';
import type { Relisting, TableList } from './listing.js';

export interface StepFacts {
  effects: TableEffect[];
  ignoresCase: boolean;
  listing: Relisting;
  /** Every table, as it is after the step. */
  tables: TableList;
  records: LedgerRecords;
  /** The tables that have recorded rows, if those have been read already. */
  tablesWithRows?: string[];
}

/** The earlier tables whose name may now be free, or another table's. */
function displacedTables({ listing, effects }: StepFacts): ListedTable[] {
  const removals = effects.filter(({ kind }) => kind === 'drop' || kind === 'rename');
  const removedNames = new Set(removals.map(({ table }) => table.name.toLowerCase()));
  const idsAfter = new Map(listing.after.map(({ name, id }) => [name, id]));
  return listing.before.filter(({ name, localName, id }) => {
    const isStillListed = idsAfter.has(name) && idsAfter.get(name) === id;
    return !isStillListed || removedNames.has(localName.toLowerCase());
  });
}

/** Most steps leave every earlier table under its name, and then the listing and the statements are evidence enough. */
export async function gatherEvidence(context: EvidenceContext, session: Session, facts: StepFacts): Promise<Evidence> {
  const { effects, ignoresCase, listing, records } = facts;
  const missing = records.missingTables;
  const namesAtStake = [...displacedTables(facts).map(({ name }) => name), ...missing.keys()];
  if (namesAtStake.length === 0) return { effects, ignoresCase, ...listing };

  const after = facts.tables.all;
  const relisted = new Set(listing.after);
  const before = [...after.filter((table) => !relisted.has(table)), ...listing.before];
  const recorded = recordedSeeding(records, facts.tablesWithRows ?? (await records.tablesWithRows(session)));
  const evidence: Evidence = { effects, ignoresCase, before, after, missing, recorded };

  const reusedNames = namesAtStake.filter((name) => listing.after.some((table) => table.name === name));
  if (reusedNames.length > 0) {
    const models = await readModelsForTables(context, session, { tables: after, records, tableNames: reusedNames });
    evidence.empty = await emptyAmong(session, models, reusedNames);
  }
  const hasRecordsAtStake = namesAtStake.some((name) => recorded.has(name));
  return hasRecordsAtStake ? { ...evidence, ...(await projectEvidence(context, records, after)) } : evidence;
}
