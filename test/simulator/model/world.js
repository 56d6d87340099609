// The model's state. The model is written from the manual, and imports nothing of the product.
import { isDeepStrictEqual as same } from 'node:util';
import { perTable, TABLE_NAMES, TABLES, targetsOf } from '../schema.js';

/**
 * A row is `{ values, ours, given, stored, owner, isPrunable }`:
 *
 * - `ours` has what the last load, migration or hook left in each field. A field that differs has been edited.
 * - `given` has what the fixture last gave each field, and `stored` what the database made of that.
 * - `owner` is `fixture` once a record has the row, `run` while a record may still claim it, and otherwise `person`.
 */
export function createWorld(settings) {
  return {
    settings,
    rows: perTable(() => new Map()),
    defaults: perTable((table) => ({ ...TABLES[table].fields })),
    deletedByPeople: perTable(() => new Set()),
    fixture: perTable(() => new Map()),
    pendingMigrations: [],
    appliedMigrations: 0,
    pendingHook: undefined,
    hasTriggers: false,
    /** The kinds of thing that have happened, by which a test knows what its seeds cover. */
    events: new Set(),
  };
}

/** A copy that can be changed. It shares values and records, which are replaced and never changed. */
export function copyOf(world) {
  const copyRow = (row) => ({
    ...row,
    values: { ...row.values },
    ours: { ...row.ours },
    given: { ...row.given },
    stored: { ...row.stored },
  });
  return {
    ...world,
    rows: perTable((table) => new Map([...world.rows[table]].map(([key, row]) => [key, copyRow(row)]))),
    defaults: structuredClone(world.defaults),
    deletedByPeople: structuredClone(world.deletedByPeople),
    fixture: perTable((table) => new Map(world.fixture[table])),
    pendingMigrations: [...world.pendingMigrations],
    events: new Set(world.events),
  };
}

export const isEdited = (row, field) => !same(row.values[field], row.ours[field]);

/** The rows that refer to this one, as `{ table, key, field }`. */
export function referrersOf(world, target) {
  const referrers = [];
  for (const table of TABLE_NAMES) {
    for (const field of Object.keys(TABLES[table].references)) {
      for (const [key, row] of world.rows[table]) {
        const targets = targetsOf(table, field, row.values[field]);
        if (targets.some((other) => other.table === target.table && other.key === target.key)) {
          referrers.push({ table, key, field });
        }
      }
    }
  }
  return referrers;
}

/** What the database should hold: for each table, the rows' values by key. */
export function contentsOf(world) {
  return perTable((table) => new Map([...world.rows[table]].map(([key, row]) => [key, row.values])));
}
