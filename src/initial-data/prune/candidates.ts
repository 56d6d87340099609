import type { Row } from '../../backends/schema.js';
import type { Delete } from '../../load/changes.js';
import { isList, type Field, type ManyToMany, type Model } from '../../models/model.js';
import { keyOf } from '../../models/row-keys.js';
import type { Base } from '../base.js';
import { listHistory } from '../edits.js';

/** A row that `initial_data` installed and no longer holds. */
export interface Candidate {
  model: Model;
  key: Row;
  base: Base;
  row: Row;
  /** Whether a value that the fixture omits counts as an edit: in this column, or in the links of this list. */
  isGuarded: (field: Field) => boolean;
  /** Why it stays, if it does. */
  reasonToStay?: string;
  /** The candidates that it refers to, or that are its children, which must stay if it does. */
  needs: Candidate[];
  /** Those of its own links that `initial_data` gave, by list and key. */
  links: Map<string, { list: ManyToMany; row: Row }>;
}

/** Finds the candidate that has a key, if any does. */
export type FindCandidate = (model: Model, key: Row | undefined) => Candidate | undefined;

/** A text that only this row has, of all tables. */
export const idOf = (model: Model, key: Row): string => `${model.table.name}\0${keyOf(key)}`;

export function indexCandidates(candidates: Candidate[]): FindCandidate {
  const byId = new Map(candidates.map((candidate) => [idOf(candidate.model, candidate.key), candidate]));
  return (model, key) => key && byId.get(idOf(model, key));
}

/** The base, in which each list has the links that a run has given it, if that is not just what the fixture gave. */
export function withOwnLinks(model: Model, base: Base): Base {
  const lists = Object.entries(base.lists ?? {}).map(([name, keys]) => {
    const field = model.field(name);
    const write = field && isList(field) ? listHistory(base, field).write : undefined;
    return [name, write && write.by !== 'person' ? write.value : keys] as const;
  });
  return base.linkWrites ? { ...base, lists: Object.fromEntries(lists) } : base;
}

/** The lists of a base whose links start at `owner`. A child model's record may give its parent's lists too. */
function listsOwnedBy(owner: Model, { model, base }: Candidate): [name: string, keys: string[]][] {
  return Object.entries(base.lists ?? {}).filter(([name]) => {
    const field = model.field(name);
    return field !== undefined && isList(field) && field.from.target === owner;
  });
}

/** A child and its parent are one object, so the child stays if the parent does. Lists given on it are the parent's. */
export function tieToParents(candidates: Candidate[], findCandidate: FindCandidate): void {
  for (const child of candidates) {
    for (const ancestor of child.model.ancestors) {
      const parent = findCandidate(ancestor, child.key);
      if (!parent) continue;
      parent.needs.push(child);
      parent.base.lists = { ...parent.base.lists, ...Object.fromEntries(listsOwnedBy(ancestor, child)) };
    }
  }
}

/** Whether someone has deleted a link that the candidate's lists were given. */
export function hasLostLinks(candidate: Candidate): boolean {
  const lists = listsOwnedBy(candidate.model, candidate);
  const linksGiven = lists.reduce((sum, [, keys]) => sum + keys.length, 0);
  return candidate.links.size < linksGiven;
}

/** Gives a reason to stay to each candidate that a staying one needs, directly or through others. */
export function spareNeeded(candidates: Candidate[]): void {
  const staying = candidates.filter(({ reasonToStay }) => reasonToStay);
  // The loop also reaches the candidates that it appends.
  for (const { model, needs } of staying) {
    for (const needed of needs) {
      if (needed.reasonToStay) continue;
      const isChild = needed.model.ancestors.includes(model);
      needed.reasonToStay = isChild ? `its row of ${model.label} stays` : `a row of ${model.label} still refers to it`;
      staying.push(needed);
    }
  }
}

export function deleteOf({ model, row, links }: Candidate): Delete {
  return { kind: 'delete', model, row, links: [...links.values()] };
}
