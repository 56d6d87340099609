import type { TableEffect, TableReference } from '../backends/statements/effects.js';
import type { Evidence, KnownTable } from './evidence.js';

export type ColumnEffect = Extract<TableEffect, { kind: 'add-column' | 'rename-column' }>;

/** One table's way through a step's statements. */
export interface Trail {
  /** The table that it was before the step. A table that a statement created has none. */
  before?: KnownTable;
  /** The table that it is after the step, if the catalog has one under the name that the statements left it. */
  after?: KnownTable;
  wasDropped: boolean;
  /** The trail that has taken the name under which this table was dropped, by a rename. */
  replacedBy?: Trail;
  wasRenamed: boolean;
  wasAltered: boolean;
  columnEffects: ColumnEffect[];
}

function newTrail(origin?: KnownTable): Trail {
  return { before: origin, wasDropped: false, wasRenamed: false, wasAltered: false, columnEffects: [] };
}

/** A function that spells a statement's table as the catalog lists it: with its schema only if that is off the path. */
function listedNamer({ before, after }: Evidence): (table: TableReference) => string {
  const onPath = [...before, ...after].filter(({ name, localName }) => name === localName);
  const schemasOnPath = new Set(onPath.map(({ schema }) => schema));
  return ({ schema, name }) => (schema === undefined || schemasOnPath.has(schema) ? name : `${schema}.${name}`);
}

/** Plays the statements against the earlier tables, and gives a trail for each of those and for each created table. */
export function replay(evidence: Evidence): Trail[] {
  const { before, after, effects = [], ignoresCase } = evidence;
  const listedName = listedNamer(evidence);
  const fold = (name: string): string => (ignoresCase ? name.toLowerCase() : name);
  const trails: Trail[] = [];
  const live = new Map<string, Trail>();
  // A temporary table hides a real one of its name until it is dropped.
  const temporary = new Set<string>();
  const dropped = new Map<string, Trail>();

  function begin(key: string, origin?: KnownTable): Trail {
    const trail = newTrail(origin);
    trails.push(trail);
    live.set(key, trail);
    return trail;
  }

  function playOnTemporary(effect: TableEffect, key: string): void {
    if (effect.kind === 'create') temporary.add(key);
    if (effect.kind === 'drop' || effect.kind === 'rename') temporary.delete(key);
    if (effect.kind === 'rename') temporary.add(fold(listedName(effect.to)));
  }

  function play(effect: TableEffect, key: string): void {
    const trail = live.get(key);
    if (effect.kind === 'create') {
      // Where the table is there already, the statement said IF NOT EXISTS.
      if (!trail) begin(key);
    } else if (effect.kind === 'rename') {
      const moved = trail ?? begin(key);
      moved.wasRenamed = true;
      live.delete(key);
      const newKey = fold(listedName(effect.to));
      live.set(newKey, moved);
      const replaced = dropped.get(newKey);
      if (replaced) replaced.replacedBy = moved;
      dropped.delete(newKey);
    } else if (effect.kind === 'drop') {
      if (trail) {
        trail.wasDropped = true;
        dropped.set(key, trail);
      }
      live.delete(key);
    } else if (trail) {
      trail.wasAltered = true;
      if (effect.kind !== 'alter') trail.columnEffects.push(effect);
    }
  }

  for (const table of before) begin(fold(table.name), table);
  for (const effect of effects) {
    const key = fold(listedName(effect.table));
    const saysTemporary = 'isTemporary' in effect && effect.isTemporary === true;
    const isHidden = effect.kind !== 'create' && effect.table.schema === undefined && temporary.has(key);
    if (saysTemporary || isHidden) playOnTemporary(effect, key);
    else play(effect, key);
  }
  for (const table of after) {
    const trail = live.get(fold(table.name));
    if (trail) trail.after = table;
  }
  return trails;
}
