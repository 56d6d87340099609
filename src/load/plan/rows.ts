import type { Column } from '../../backends/schema.js';
import { groupBy } from '../../collections/group-by.js';
import type { Model } from '../../models/model.js';
import { columnIndexesOf } from '../../models/row-keys.js';
import { sameValue } from '../../values/compare.js';
import type { Value } from '../../values/types.js';
import type { ColumnDecision, RecordChange } from '../changes.js';
import { isMatched, OMITTED, type Entry, type MatchedEntry } from '../entry.js';
import { identityColumns } from '../keys.js';
import type { ModelRules, RowMerge } from '../rules.js';

const NOTHING_TO_MERGE: RowMerge = { decisions: [], isForeign: false };

/**
 * One change for each entry. The entries have their stored rows, and values in place of natural keys, so planning
 * needs no database and alters nothing.
 */
export function planRows(model: Model, batch: Entry[], rules: Pick<ModelRules, 'mergeRow'>): RecordChange[] {
  const { columns } = model.table;
  const keyIndexes = columnIndexesOf(model, identityColumns(model));

  return batch.map((entry): RecordChange => {
    if (!isMatched(entry)) return { kind: 'insert', model, entry };
    const differing = differingIndexes(entry, columns, keyIndexes);
    const respeltIndex = findRespeltIndex(entry, columns, keyIndexes);
    if (differing.length === 0 && respeltIndex === undefined) return { kind: 'unchanged', model, entry };

    const merge = differing.length > 0 ? rules.mergeRow(entry, differing) : NOTHING_TO_MERGE;
    const { isForeign } = merge;
    const decisions = entry.blocked ? withBlocked(merge.decisions, entry.blocked) : merge.decisions;
    if (decisions.length === 0 && respeltIndex === undefined) return { kind: 'unchanged', model, entry };
    const changed = decisions.find(({ verdict }) => verdict === 'change')?.columnIndexes;
    if (!changed) return { kind: 'keep', model, entry, decisions, isForeign, respeltIndex };
    const columnIndexes = placesToSet(entry, columns, differing, changed);
    return { kind: 'update', model, entry, decisions, isForeign, respeltIndex, columnIndexes };
  });
}

/** Turns the changes that cannot be made into conflicts. */
function withBlocked(decisions: ColumnDecision[], blocked: NonNullable<Entry['blocked']>): ColumnDecision[] {
  return decisions.flatMap((decision): ColumnDecision[] => {
    if (decision.verdict !== 'change') return [decision];
    const reasonAt = (columnIndex: number): string =>
      blocked.find(({ columnIndexes }) => columnIndexes.includes(columnIndex))?.reason ?? '';
    return [...groupBy(decision.columnIndexes, reasonAt)].map(([reason, columnIndexes]) =>
      reason ? { verdict: 'conflict', columnIndexes, reason } : { ...decision, columnIndexes },
    );
  });
}

/** The indexes of the columns, outside the key, for which the record gives a value other than the row's. */
function differingIndexes({ cells, stored }: MatchedEntry, columns: Column[], keyIndexes: number[]): number[] {
  const columnIndexes: number[] = [];
  for (let columnIndex = 0; columnIndex < cells.length; columnIndex++) {
    const cell = cells[columnIndex];
    if (cell === stored[columnIndex] || cell === OMITTED || keyIndexes.includes(columnIndex)) continue;
    if (!sameValue(cell as Value, stored[columnIndex], (columns[columnIndex] as Column).type)) {
      columnIndexes.push(columnIndex);
    }
  }
  return columnIndexes;
}

/** A key that the row spells otherwise, as a collation allows, is never rewritten: other rows may refer to it. */
function findRespeltIndex(
  { cells, stored }: MatchedEntry,
  columns: Column[],
  keyIndexes: number[],
): number | undefined {
  for (const columnIndex of keyIndexes) {
    if (typeof cells[columnIndex] !== 'string' || cells[columnIndex] === stored[columnIndex]) continue;
    return columns[columnIndex]?.type.kind === 'text' ? columnIndex : undefined;
  }
  return undefined;
}

function placesToSet({ cells }: Entry, columns: Column[], differing: number[], changed: number[]): number[] {
  const isSet = (columnIndex: number): boolean => {
    if (differing.includes(columnIndex)) return changed.includes(columnIndex);
    // A column that updates itself is set too, or it would drift from what the fixture gives.
    return cells[columnIndex] !== OMITTED && columns[columnIndex]?.updatesItself === true;
  };
  return [...cells.keys()].filter(isSet);
}
