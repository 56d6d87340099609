// The model's state. The model is written from the manual, and imports nothing of the product.
import { isDeepStrictEqual as same } from 'node:util';
import { perTable, TABLE_NAMES, TABLES, targetsOf } from '../schema.js';

/**
 * A row is `{ values, ours, given, stored, author, owner, isPrunable }`:
 *
 * - `ours` has what the last load, migration or hook left in each field. A field that differs has been edited.
 * - `given` has what the fixture last gave each field, and `stored` what the database made of that.
 * - `author` inserted the row.
 * - `owner` is `fixture` once a record has the row, `run` while a record may still claim it, and otherwise `person`.
 */
export function createWorld(settings) {
  return {
    settings,
    rows: perTable(() => new Map()),
    defaults: perTable((table) => ({ ...TABLES[table].fields })),
    /** The fixture's rows that people have deleted, as they last were. */
    deletedByPeople: perTable(() => new Map()),
    fixture: perTable(() => new Map()),
    /** For each record whose `$was` has yet to land, the key that its row still has. */
    pendingRenames: perTable(() => new Map()),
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
  const copyRows = (rows) => perTable((table) => new Map([...rows[table]].map(([key, row]) => [key, copyRow(row)])));
  return {
    ...world,
    rows: copyRows(world.rows),
    defaults: structuredClone(world.defaults),
    deletedByPeople: copyRows(world.deletedByPeople),
    pendingRenames: structuredClone(world.pendingRenames),
    fixture: perTable((table) => new Map(world.fixture[table])),
    pendingMigrations: [...world.pendingMigrations],
    events: new Set(world.events),
  };
}

export const isEdited = (row, field) => !same(row.values[field], row.ours[field]);

export const isDeleted = (world, { table, key }) =>
  world.deletedByPeople[table].has(key) && !world.rows[table].has(key);

/** Changes the fields of a record, or with null, drops it. A field that is undefined leaves the record. */
export function changeRecord(world, { table, key, fields }) {
  if (fields === null) {
    world.fixture[table].delete(key);
    return;
  }
  const entries = Object.entries({ ...world.fixture[table].get(key), ...fields });
  world.fixture[table].set(key, Object.fromEntries(entries.filter(([, value]) => value !== undefined)));
}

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
