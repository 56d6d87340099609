import type { Column } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import type { InitialDataPolicy } from '../config/types.js';
import type { ColumnDecision, Decision, ListState, Outcome } from '../load/changes.js';
import type { MatchedEntry } from '../load/entry.js';
import { naturalKeyColumns } from '../load/keys.js';
import type { RowMerge } from '../load/rules.js';
import type { Model } from '../models/model.js';
import type { Value } from '../values/types.js';
import type { Base } from './base.js';
import { columnHistory, EDITED, hasSameKeys, isAsInstalled, listHistory } from './edits.js';
import { isEdit, reasonFor, verdictFor, type IsSame, type Versions } from './policy.js';
import type { Policies } from './settings.js';

/** The order in which a row's verdicts are reported. */
const VERDICTS = ['change', 'keep', 'conflict'] as const;
/** The past of a row that `overwrite` takes over, in which a field is unedited if it holds its default. */
const NO_PAST: Base = { values: {}, installed: false };

/** A record and its row, which differ at `columnIndexes`. */
export interface RowDifference {
  model: Model;
  entry: MatchedEntry;
  columnIndexes: number[];
}

/** A `$was` is a change that is asked for by name, so it lands in an insert-only field too. */
function policyOfColumn(policies: Policies, column: Column, { model, entry }: RowDifference): InitialDataPolicy {
  // The settings allow `merge` only for a list.
  const policy = policies.ofField(column) as InitialDataPolicy;
  const isRenamed = entry.formerName !== undefined && naturalKeyColumns(model).includes(column);
  return isRenamed && policy === 'insert-only' ? 'keep-edits' : policy;
}

/** The three-way merge of a row, field by field. There is no base for a row that no run has recorded. */
export function mergeRow(policies: Policies, base: Base | undefined, difference: RowDifference): RowMerge {
  const { model, entry, columnIndexes } = difference;
  const { ofRows } = policies;
  const isRecorded = base !== undefined;
  // No field's policy reaches into a row that is somebody else's.
  const isPeoples = !isRecorded && ofRows !== 'overwrite';
  const fields = columnIndexes.map((columnIndex) => {
    const column = model.table.columns[columnIndex] as Column;
    const policy = isPeoples ? ofRows : policyOfColumn(policies, column, difference);
    const versions: Versions<Value> = {
      ...columnHistory(isPeoples ? undefined : (base ?? NO_PAST), column),
      current: entry.stored[columnIndex] as Value,
      fixture: entry.cells[columnIndex] as Value,
    };
    const isSame: IsSame<Value> = (value, earlier) => isAsInstalled(value, earlier, column.type);
    return { columnIndex, policy, verdict: verdictFor(policy, versions, isSame), isEdited: isEdit(versions, isSame) };
  });

  const decisions: ColumnDecision[] = [];
  for (const verdict of VERDICTS) {
    const ofVerdict = fields.filter((field) => field.verdict === verdict);
    // The columns that change make one update. Those that stay may each have the reason of their own policy.
    for (const group of groupBy(ofVerdict, ({ policy }) => (verdict === 'change' ? verdict : policy)).values()) {
      const isEdited = group.some((field) => field.isEdited);
      const reason = reasonFor({ policy: group[0].policy, ofRows }, verdict, { isRecorded, isEdited });
      decisions.push({ verdict, columnIndexes: group.map(({ columnIndex }) => columnIndex), reason });
    }
  }
  return { decisions, isForeign: isPeoples && fields.length > 0 };
}

/** `keys` with the links that the fixture has added since it gave `installed`, and without those that it has dropped. */
export function mergeKeys(
  keys: string[],
  { installed = [], listed }: { installed?: string[]; listed: string[] },
): string[] {
  const wasListed = new Set(installed);
  const isListed = new Set(listed);
  const staying = keys.filter((key) => isListed.has(key) || !wasListed.has(key));
  const added = listed.filter((key) => !wasListed.has(key));
  return [...new Set([...staying, ...added])];
}

/** The keys that a list under `merge` is to have. */
export function mergeLinks(base: Base | undefined, state: ListState): string[] {
  const { list, wanted, links } = state;
  const current = links.map(({ target }) => target);
  const installed = state.owner.outcome === 'added' ? [] : listHistory(base, list).installed;
  return mergeKeys(current, { installed, listed: wanted });
}

/** The three-way merge of a list, which counts as one field unless it has been merged link by link. */
export function mergeList(policies: Policies, base: Base | undefined, state: ListState): Decision | undefined {
  const { list, owner, wanted, merged, links } = state;
  const { ofRows } = policies;
  const isRecorded = base !== undefined && !isNewlyAdopted(base, owner.outcome);
  const versions: Versions<string[]> = {
    ...listHistory(base, list),
    current: [...new Set(links.map(({ target }) => target))],
    fixture: wanted,
    // The links of a row that has only now been recorded are as people have made them, even if there are none.
    unset: isRecorded || ofRows === 'overwrite' ? [] : undefined,
  };
  const isEdited = isEdit(versions, hasSameKeys);
  if (merged) {
    if (!hasSameKeys(merged, versions.current)) return { verdict: 'change' };
    return isEdited ? { verdict: 'keep', reason: EDITED } : undefined;
  }
  const policy = policies.ofField(list) as InitialDataPolicy;
  const verdict = verdictFor(policy, versions, hasSameKeys);
  return verdict && { verdict, reason: reasonFor({ policy, ofRows }, verdict, { isRecorded, isEdited }) };
}

/** Whether the row was in the database already, and this run is the first to record it. */
export function isNewlyAdopted(base: Base, outcome: Outcome): boolean {
  return base.rowKey === undefined && !base.isNewRow && outcome !== 'added';
}
