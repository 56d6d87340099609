import type { Column } from '../../backends/schema.js';
import {
  isRecordChange,
  outcomeOf,
  type Change,
  type Decision,
  type ListChange,
  type ListOwner,
  type ListState,
  type Outcome,
} from '../changes.js';
import { OMITTED, type Cell, type Entry } from '../entry.js';
import type { ModelRules } from '../rules.js';

/** The records among these changes whose lists are to be planned, once every row is in. */
export function listOwnersOf(changes: Change[]): ListOwner[] {
  const owners: ListOwner[] = [];
  for (const change of changes) {
    if (!isRecordChange(change) || !change.entry.lists) continue;
    const isForeign = 'isForeign' in change && change.isForeign;
    if (!isForeign) owners.push({ entry: change.entry, outcome: outcomeOf(change) });
  }
  return owners;
}

/** Makes a row's links what its list says. Links that stay are not touched, so their extra columns survive. */
export function planList(state: ListState, rules: Pick<ModelRules, 'mergeList'>): ListChange {
  const { model, list, owner, ownerKey, wanted: listed, itemKeys, merged, links, obstacle } = state;
  const wanted = merged ?? listed;
  const currentKeys = new Set(links.map(({ target }) => target));
  const wantedKeys = new Set(wanted);
  const current = [...currentKeys].sort(byLengthThenText);
  const missing = wanted.filter((key) => !currentKeys.has(key));
  const surplus = [...currentKeys].filter((key) => !wantedKeys.has(key));

  let decision: Decision | undefined;
  const isAsListed = listed.length === currentKeys.size && listed.every((key) => currentKeys.has(key));
  if (!isAsListed) decision = owner.outcome === 'added' ? { verdict: 'change' } : rules.mergeList(state);
  const isBlocked = decision?.verdict === 'change' && obstacle !== undefined;
  if (isBlocked) decision = { verdict: 'conflict', reason: obstacle };
  const isWritten = decision?.verdict === 'change';

  return {
    kind: 'list',
    model,
    entry: owner.entry,
    list,
    ownerKey,
    current,
    listed,
    itemKeys,
    wanted: isWritten ? wanted : listed,
    isMerged: merged !== undefined,
    confirmed: links.filter(({ target }) => wantedKeys.has(target)).map(({ row }) => row),
    decision,
    isBlocked,
    link: isWritten ? missing.map((key) => linkEntry(state, key)) : [],
    unlink: isWritten ? surplus : [],
    outcomeBefore: owner.outcome,
    outcome: outcomeAfter(owner.outcome, decision),
  };
}

/** This puts whole numbers in their numeric order. */
function byLengthThenText(a: string, b: string): number {
  if (a.length !== b.length) return a.length - b.length;
  return a < b ? -1 : 1;
}

/** A list counts as one more field of its row. */
function outcomeAfter(before: Outcome, decision: Decision | undefined): Outcome {
  if (!decision || before === 'added' || before === 'changed') return before;
  return decision.verdict === 'change' ? 'changed' : 'kept';
}

/** A new row of the join table. A fault in it is reported at the owner's record. */
function linkEntry({ list: { from, to }, owner, ownerKey }: ListState, target: string): Entry {
  const cellOf = (column: Column): Cell => {
    if (column === from.columns[0]) return ownerKey;
    return column === to.columns[0] ? target : OMITTED;
  };
  return { file: owner.entry.file, line: owner.entry.line, cells: from.model.table.columns.map(cellOf) };
}
