// Compares the ledger with the catalog, to find what another tool or a person has done to the tables.
import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { SeedError } from '../errors/seed-error.js';
import { isFromRecord, type InstalledContent } from '../ledger/installed-rows.js';
import type { LedgerRecords } from '../ledger/records.js';
import { NO_CHANGES, type TableChanges } from '../ledger/table-changes.js';
import { Models } from '../models/models.js';
import { emptyAmong, projectEvidence, readModelsForTables, recordedSeeding, type EvidenceContext } from './context.js';
import { hasHookOrRows, type Likeness } from './evidence.js';
import { identifyTables } from './identify.js';
import { likenessOf, SAMPLE_SIZE } from './likeness.js';
import type { Doubt } from './missing.js';

export interface Reconciliation {
  changes: TableChanges;
  /** The error with which any run that would write, or say what it would write, must stop. */
  question?: SeedError;
}

export interface ReconcileInput {
  records: LedgerRecords;
  tables: ListedTable[];
  /** The recorded tables whose migration knex has rolled back. */
  rolledBack?: Set<string>;
  /** The recorded tables that a `migrator` has dropped and made anew. */
  remade?: string[];
  /** Go on without the recorded rows if they cannot be read, as by a role that may only run `status`. */
  mayLackRows?: boolean;
}

/** It costs no query while every recorded table is there. Otherwise it reads values, and so opens `snapshot`. */
export async function reconcile(
  context: EvidenceContext,
  input: ReconcileInput,
  snapshot: <Result>(work: (session: Session) => Promise<Result>) => Promise<Result>,
): Promise<Reconciliation> {
  const { records, tables, remade = [] } = input;
  const rolledBack = new Set([...(input.rolledBack ?? []), ...remade]);
  const present = new Set(tables.map(({ name }) => name));
  const known = new Set([...records.tables.keys(), ...records.hooks.map((hook) => hook.table_name)]);
  const gone = [...known].filter((name) => !present.has(name));
  const noted = records.missingTables;
  if (gone.length === 0 && noted.size === 0 && rolledBack.size === 0) return { changes: NO_CHANGES };

  // An earlier release forgets a missing table, and leaves the note of it behind.
  const missing = new Map([...noted].filter(([name]) => known.has(name)));
  const returned = [...missing.keys(), ...rolledBack].filter((name) => present.has(name));
  const suspects = [...missing.values()].flat();

  const findings = await snapshot(async (session) => {
    const tablesWithRows = await readTablesWithRows(session, input);
    const recorded = recordedSeeding(records, tablesWithRows);
    const { wanted, renamedFrom } = await projectEvidence(context, records, tables);
    const isDueFirstSeeding = (name: string): boolean => hasHookOrRows(wanted?.get(name)) && !recorded.has(name);
    const namesToCompare = [...present].filter(
      (name) => !known.has(name) || suspects.includes(name) || isDueFirstSeeding(name),
    );
    const goneWithRows = gone.filter((name) => tablesWithRows.includes(name));
    const tableNames = goneWithRows.length > 0 ? [...returned, ...namesToCompare] : returned;
    const models = await readModelsForTables(context, session, { tables, records, tableNames });
    const likeness = new Map<string, Map<string, Likeness>>();
    for (const name of goneWithRows) {
      const sample = await records.sampleRows(session, name, SAMPLE_SIZE);
      const contents = sample.map(({ content }) => JSON.parse(content) as InstalledContent);
      // A provisional entry holds only a key, which unrelated tables have too.
      const given = contents.filter(isFromRecord);
      likeness.set(name, await compareWith(context, session, { models, namesToCompare, contents: given }));
    }
    return identifyTables({
      before: [...known].filter((name) => !missing.has(name)).map((name) => ({ name })),
      after: tables,
      ignoresCase: await context.database.backend.tables.ignoresCase(session.connection),
      missing,
      rolledBack,
      recorded,
      empty: new Set([...remade, ...(await emptyAmong(session, models, returned))]),
      likeness,
      wanted,
      renamedFrom,
    });
  });
  if (findings.doubts.length === 0) return { changes: findings };
  return {
    changes: findings,
    question: ask(findings.doubts, Models.withoutColumns(tables, context.config, records.owners)),
  };
}

export async function readTablesWithRows(
  session: Session,
  { records, mayLackRows }: ReconcileInput,
): Promise<string[]> {
  let names: string[] = [];
  try {
    await session.attempt(async () => {
      names = await records.tablesWithRows(session);
    });
  } catch (error) {
    if (!mayLackRows) throw error;
  }
  return names;
}

async function compareWith(
  { database }: EvidenceContext,
  session: Session,
  { models, namesToCompare, contents }: { models: Models; namesToCompare: string[]; contents: InstalledContent[] },
): Promise<Map<string, Likeness>> {
  const likeness = new Map<string, Likeness>();
  for (const name of namesToCompare) {
    const table = models.ofTable(name)?.table;
    if (table) likeness.set(name, await likenessOf(session, database.backend, table, contents));
  }
  return likeness;
}

function ask(doubts: Doubt[], models: Models): SeedError {
  const questions = doubts.map(({ table, earlierNames }) => {
    const setting = `seed.models[${JSON.stringify(models.ofTable(table)?.label ?? table)}].renamedFrom`;
    const gone =
      earlierNames.length > 1 ? `tables ${earlierNames.join(' and ')} are` : `table ${earlierNames.join()} is`;
    const answers = earlierNames.map((name) => JSON.stringify(name)).join(' or ');
    return (
      `The ${gone} gone, and nothing shows whether ${table} is a new table or was renamed. ` +
      `Set ${setting} to ${answers} if it was renamed, or to null if it is new.`
    );
  });
  const reason =
    'A wrong guess would run a hook twice or bring back deleted rows, so no hook ran and no data was loaded.';
  return new SeedError([...questions, reason].join('\n'), { code: 'SEED_AMBIGUOUS_TABLE' });
}
