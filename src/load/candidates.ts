import type { Batch, Column, Row } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import { isList, type ManyToMany, type Model } from '../models/model.js';
import type { Base } from './baseline.js';
import { identityOf, identityPicker } from './entry.js';
import { keyOf, picker } from '../models/row-keys.js';

/** A row that `initial_data` installed and no longer holds. */
export interface Candidate {
  model: Model;
  base: Base;
  row: Row;
  /** Why it stays, if it does. */
  reason?: string;
  /** Candidates that it refers to, or that are its children, which must stay if it does. */
  needs: Candidate[];
  /** Those of its own links that `initial_data` gave, by list and key. */
  links: Map<string, { list: ManyToMany; row: Row }>;
}

/** A child and its parent are one object, so the child stays if the parent does. Lists given on it are the parent's. */
export function tieToParents(candidates: Candidate[]): void {
  const idOf = (model: Model, child: Candidate): string =>
    `${model.table.name}\0${keyOf(identityPicker(child.model)(child.row) ?? [])}`;
  const all = new Map(candidates.map((candidate) => [idOf(candidate.model, candidate), candidate]));
  for (const child of candidates) {
    for (const parent of child.model.ancestors.flatMap((model) => all.get(idOf(model, child)) ?? [])) {
      parent.needs.push(child);
      const lists = Object.entries(child.base.lists ?? {}).filter(([name]) => {
        const list = child.model.field(name);
        return list && isList(list) && list.from.target === parent.model;
      });
      parent.base.lists = { ...parent.base.lists, ...Object.fromEntries(lists) };
    }
  }
}

/** Gives a reason to each candidate that a staying one needs, and returns those that are left without. */
export function withoutNeeded(candidates: Candidate[]): Candidate[] {
  const staying = candidates.filter(({ reason }) => reason);
  for (const { model, needs } of staying) {
    for (const needed of needs) {
      if (needed.reason) continue;
      const isChild = needed.model.ancestors.includes(model);
      needed.reason = isChild ? `its row of ${model.label} stays` : `a row of ${model.label} still refers to it`;
      staying.push(needed);
    }
  }
  return candidates.filter(({ reason }) => !reason);
}

const columnsOf = ({ from, to }: ManyToMany): Column[] => [...from.columns, ...to.columns];

/** The keys that delete these rows and their links. */
export function batchesOf(going: Candidate[]): Batch[] {
  const links = groupBy(
    going.flatMap((candidate) => [...candidate.links.values()]),
    ({ list }) => JSON.stringify([list.from.model.label, columnsOf(list).map(({ name }) => name)]),
  );
  return [
    ...[...links.values()].map((group) => {
      const [{ list }] = group;
      const pick = picker(list.from.model, columnsOf(list));
      return { table: list.from.model.table, columns: columnsOf(list), rows: group.map(({ row }) => pick(row) ?? []) };
    }),
    ...[...groupBy(going, ({ model }) => model.table.name).values()].map((group) => {
      const [{ model }] = group;
      const pick = identityPicker(model);
      return { table: model.table, columns: identityOf(model), rows: group.map(({ row }) => pick(row) ?? []) };
    }),
  ];
}
