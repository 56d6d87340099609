// Follows each table by what was seen to happen: the database's ids, and the statements that ran.
import { hasHookOrRows, type Evidence, type KnownTable } from './evidence.js';
import type { Trail } from './replay.js';

/**
 * What became of one table that was there before. A table with no successor is either dropped, which means known to be
 * deleted, or missing: no longer listed, with no evidence why, and so possibly renamed.
 */
export interface Fate {
  table: KnownTable;
  /** A table that was missing before the statements began has no trail. */
  trail?: Trail;
  /** The same physical table, as it is listed afterwards. */
  original?: KnownTable;
  isDropped: boolean;
  /** The table that gets its ledger records. That is usually the original, but may be a copy. */
  successor?: KnownTable;
}

/** Two tables may have a claim to one successor. `fate` beats `rival` only if it has ledger records and `rival` has none. */
export function beats({ recorded }: Evidence, fate: Fate, rival: Fate): boolean {
  return hasHookOrRows(recorded?.get(fate.table.name)) && !hasHookOrRows(recorded?.get(rival.table.name));
}

/** A fate for each table in `before` and in `missing`, with a successor wherever ids or statements show one. */
export function observedFates(evidence: Evidence, trails: Trail[]): Fate[] {
  const fates = findOriginals(evidence, trails);
  for (const fate of fates) fate.successor = findCopy(evidence, fate, { fates, trails });
  const copies = new Set(fates.map(({ successor }) => successor));
  for (const fate of fates) {
    if (!fate.successor && !copies.has(fate.original)) fate.successor = fate.original;
  }
  return fates;
}

/** Follows each table by the database's own id where it has one, and otherwise by the statements. */
function findOriginals({ after, missing, rolledBack, empty }: Evidence, trails: Trail[]): Fate[] {
  const byId = new Map(after.map((table) => [table.id, table]));
  const listed = trails.flatMap((trail): Fate[] => {
    const table = trail.before;
    if (!table) return [];
    if (table.id !== undefined) {
      const original = byId.get(table.id);
      return [{ table, trail, original, isDropped: !original }];
    }
    // A rollback need not drop its table, so a table that still has rows is taken to have outlived it.
    const isGoneOrEmpty = !trail.after || empty?.has(table.name) === true;
    if (rolledBack?.has(table.name) && isGoneOrEmpty) return [{ table, trail, isDropped: true }];
    return [{ table, trail, original: trail.after, isDropped: trail.wasDropped }];
  });
  const missingNames = [...(missing?.keys() ?? [])];
  const stillMissing = missingNames.map((name) => ({ table: { name }, isDropped: rolledBack?.has(name) === true }));
  return [...listed, ...stillMissing];
}

/** A table lives on in a copy that takes its name. That is how SQLite alters a table, and how people alter large ones. */
function findCopy(
  evidence: Evidence,
  fate: Fate,
  { fates, trails }: { fates: Fate[]; trails: Trail[] },
): KnownTable | undefined {
  const { table, original } = fate;
  if (original?.name === table.name) return undefined;
  const fold = (name: string): string => (evidence.ignoresCase ? name.toLowerCase() : name);
  const replacement = evidence.after.find(
    ({ name, schema }) => fold(name) === fold(table.name) && schema === (table.schema ?? schema),
  );
  if (!replacement) return original ? undefined : rebuiltUnderNewName(fate);
  if (replacement === original) return undefined;
  const rival = fates.find((other) => other.original === replacement);
  if (rival && !beats(evidence, fate, rival)) return undefined;
  const replacementTrail = trails.find((trail) => trail.after === replacement);
  return isCopy(evidence, fate, replacementTrail) ? replacement : undefined;
}

/** A step may rename a table, and rebuild it under its new name, perhaps several times. */
function rebuiltUnderNewName({ trail }: Fate): KnownTable | undefined {
  let copy = trail?.replacedBy;
  while (copy && !copy.before && copy.replacedBy) copy = copy.replacedBy;
  // A table that was there before the step is no copy.
  return copy?.before ? undefined : copy?.after;
}

/** Whether the other table that now has this table's name is a copy of it, and not a fresh start. */
function isCopy(evidence: Evidence, { table, trail, original }: Fate, replacementTrail: Trail | undefined): boolean {
  const { empty, wanted, renamedFrom } = evidence;
  const replacementHasRows = !empty?.has(table.name);
  const wasRenamedIntoPlace = replacementTrail?.wasRenamed === true;

  // The original still exists under another name. It is a backup, unless the project has files for that name.
  if (original) {
    const filesUseNewName = hasHookOrRows(wanted?.get(original.name));
    if (filesUseNewName || renamedFrom?.get(original.name) === table.name) return false;
    return wasRenamedIntoPlace || replacementHasRows;
  }

  // The original is gone. A rename of either table shows that both existed at once, as a rebuild needs them to.
  if (wasRenamedIntoPlace || trail?.wasRenamed) return true;
  const wasDroppedAndCreated = trail?.wasDropped === true && replacementTrail !== undefined;
  return !wasDroppedAndCreated && replacementHasRows;
}
