import type { Column } from '../backends/schema.js';
import type { InitialDataPolicy } from '../config/types.js';
import type { ColumnDecision, Decision, ListState, Outcome } from '../load/changes.js';
import type { MatchedEntry } from '../load/entry.js';
import type { RowMerge } from '../load/rules.js';
import type { Value } from '../values/types.js';
import type { Base } from './base.js';
import { columnHistory, hasSameKeys, isAsInstalled, listHistory } from './edits.js';
import { isEdit, reasonFor, verdictFor, type IsSame, type Versions } from './policy.js';

/** The order in which a row's verdicts are reported. */
const VERDICTS = ['change', 'keep', 'conflict'] as const;

/** A record and its row, which differ at `columnIndexes`. */
export interface RowDifference {
  columns: Column[];
  entry: MatchedEntry;
  columnIndexes: number[];
}

/** The three-way merge of a row, field by field. There is no base for a row that no run has recorded. */
export function mergeRow(policy: InitialDataPolicy, base: Base | undefined, difference: RowDifference): RowMerge {
  const { columns, entry, columnIndexes } = difference;
  const fields = columnIndexes.map((columnIndex) => {
    const column = columns[columnIndex] as Column;
    const versions: Versions<Value> = {
      ...columnHistory(base, column),
      current: entry.stored[columnIndex] as Value,
      fixture: entry.cells[columnIndex] as Value,
    };
    const isSame: IsSame<Value> = (value, earlier) => isAsInstalled(value, earlier, column.type);
    return { columnIndex, verdict: verdictFor(policy, versions, isSame), isEdited: isEdit(versions, isSame) };
  });

  const isRecorded = base !== undefined;
  const decisions: ColumnDecision[] = [];
  for (const verdict of VERDICTS) {
    const group = fields.filter((field) => field.verdict === verdict);
    if (group.length === 0) continue;
    const isEdited = group.some((field) => field.isEdited);
    const reason = reasonFor(policy, verdict, { isRecorded, isEdited });
    decisions.push({ verdict, columnIndexes: group.map(({ columnIndex }) => columnIndex), reason });
  }
  const isForeign = !isRecorded && fields.some(({ verdict }) => verdict !== 'change');
  return { decisions, isForeign };
}

/** The three-way merge of a list, which counts as one field. */
export function mergeList(policy: InitialDataPolicy, base: Base | undefined, state: ListState): Decision | undefined {
  const { list, owner, wanted, links } = state;
  const isRecorded = base !== undefined && !isNewlyAdopted(base, owner.outcome);
  const versions: Versions<string[]> = {
    ...listHistory(base, list),
    current: [...new Set(links.map(({ target }) => target))],
    fixture: wanted,
    // The links of a row that has only now been recorded are as people have made them, even if there are none.
    unset: isRecorded ? [] : undefined,
  };
  const verdict = verdictFor(policy, versions, hasSameKeys);
  const isEdited = isEdit(versions, hasSameKeys);
  return verdict && { verdict, reason: reasonFor(policy, verdict, { isRecorded, isEdited }) };
}

/** Whether the row was in the database already, and this run is the first to record it. */
export function isNewlyAdopted(base: Base, outcome: Outcome): boolean {
  return base.rowKey === undefined && !base.isNewRow && outcome !== 'added';
}
