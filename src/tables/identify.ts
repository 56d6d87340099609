// The one answer to "which table is which?". Nothing here reads a database or a file.
import type { TableChanges } from '../ledger/table-changes.js';
import { followColumns, type ColumnChanges } from './columns.js';
import type { Evidence } from './evidence.js';
import { observedFates, type Fate } from './fates.js';
import {
  applyRenamedFrom,
  doubtsAbout,
  matchByLikeness,
  remainingCandidates,
  type Candidates,
  type Doubt,
} from './missing.js';
import { replay, type Trail } from './replay.js';

export interface Findings extends TableChanges {
  /** By a table's new name, its columns that were renamed or dropped. */
  columns: Map<string, ColumnChanges>;
  /** The old names of the tables that statements altered, renamed or dropped. */
  touched: string[];
  /** What only the user can settle. */
  doubts: Doubt[];
}

/** Works out the changes to tables and columns. Stronger evidence comes first, and where there is none, it doesn't guess. */
export function identifyTables(evidence: Evidence): Findings {
  const trails = replay(evidence);
  const fates = observedFates(evidence, trails);
  applyRenamedFrom(evidence, fates);
  matchByLikeness(evidence, fates);
  const candidates = remainingCandidates(evidence, fates);
  return {
    ...tableChanges(evidence, fates, candidates),
    columns: columnChanges(fates, trails),
    touched: fates.filter(wasTouched).map(({ table }) => table.name),
    doubts: doubtsAbout(evidence, candidates),
  };
}

function tableChanges({ after }: Evidence, fates: Fate[], candidates: Candidates): TableChanges {
  const successors = new Set(fates.map(({ successor }) => successor));
  const created = after.filter((table) => !successors.has(table)).map(({ name }) => name);
  const changes: TableChanges = { renamed: [], dropped: [], created, missing: new Map() };
  for (const fate of fates) {
    const from = fate.table.name;
    const to = fate.successor?.name;
    const candidateNames = candidates
      .get(fate)
      ?.map(({ name }) => name)
      .sort();
    // The ledger keeps records by name, so a missing table's must go once a new table has taken its name.
    const isNameReused = created.includes(from);
    if (candidateNames && !isNameReused) changes.missing.set(from, candidateNames);
    else if (to === undefined) changes.dropped.push(from);
    else if (to !== from) changes.renamed.push({ from, to, isArchive: isNameReused });
  }
  return changes;
}

function columnChanges(fates: Fate[], trails: Trail[]): Map<string, ColumnChanges> {
  const byTable = new Map<string, ColumnChanges>();
  for (const { table, trail, original, successor } of fates) {
    if (!table.columns || !successor?.columns) continue;
    const trailOfCopy = successor === original ? undefined : trails.find(({ after }) => after === successor);
    const effects = [...(trail?.columnEffects ?? []), ...(trailOfCopy?.columnEffects ?? [])];
    const hasSameIds = table.id !== undefined && table.id === successor.id;
    const changes = followColumns(table.columns, successor.columns, { effects, hasSameIds });
    if (changes.size > 0) byTable.set(successor.name, changes);
  }
  return byTable;
}

function wasTouched({ trail }: Fate): boolean {
  return trail !== undefined && (trail.wasAltered || trail.wasRenamed || trail.wasDropped);
}
