import type { KnownColumn } from './evidence.js';
import type { ColumnEffect } from './replay.js';

/** A column's new name by its old one, or undefined for a column that is gone. Unchanged columns are left out. */
export type ColumnChanges = Map<string, string | undefined>;

const fold = (name: string): string => name.toLowerCase();

/** The column of this name, in whatever case a statement spelt it. */
function columnNamed(columns: KnownColumn[], name: string): KnownColumn | undefined {
  return columns.find((column) => column.name === name) ?? columns.find((column) => fold(column.name) === fold(name));
}

/** Where the statements leave each earlier column, unless another column took its name. */
function followStatements(before: KnownColumn[], effects: ColumnEffect[]): Map<KnownColumn, string> {
  const names = new Map(before.map((column) => [column, column.name]));
  const holderOf = (name: string): KnownColumn | undefined =>
    [...names].find(([, current]) => fold(current) === fold(name))?.[0];
  for (const effect of effects) {
    const moved = effect.kind === 'rename-column' ? holderOf(effect.column) : undefined;
    const name = effect.kind === 'rename-column' ? effect.to : effect.column;
    // A name can be given only once its earlier holder has been dropped.
    const displaced = holderOf(name);
    if (displaced) names.delete(displaced);
    if (moved) names.set(moved, name);
  }
  return names;
}

/** Whether the statements dropped this column and added another of its name, which they then left unfilled. */
function isAddedAnew({ name }: KnownColumn, effects: ColumnEffect[]): boolean {
  const ofThisName = effects.filter((effect) => fold(effect.column) === fold(name));
  return ofThisName.length > 0 && ofThisName.every((effect) => effect.kind === 'add-column' && !effect.mayBeFilled);
}

/**
 * Pairs a table's earlier columns with its present ones: by id where `hasSameIds`, and otherwise by the statements. A
 * column that is gone lives on in a new one that was filled under another name and then took its place.
 */
export function followColumns(
  before: KnownColumn[],
  after: KnownColumn[],
  { effects, hasSameIds }: { effects: ColumnEffect[]; hasSameIds: boolean },
): ColumnChanges {
  const names = followStatements(before, effects);
  const survivorOf = (column: KnownColumn): KnownColumn | undefined => {
    if (hasSameIds) return after.find(({ id }) => id === column.id);
    const name = names.get(column);
    return name === undefined ? undefined : columnNamed(after, name);
  };
  const survivors = new Map(before.map((column) => [column, survivorOf(column)]));
  const taken = new Set(survivors.values());
  const newcomers = after.filter((column) => !taken.has(column));

  const changes: ColumnChanges = new Map();
  for (const [column, survivor] of survivors) {
    const replacement = isAddedAnew(column, effects) ? undefined : columnNamed(newcomers, column.name);
    const successor = survivor ?? replacement;
    if (successor?.name !== column.name) changes.set(column.name, successor?.name);
  }
  return changes;
}
