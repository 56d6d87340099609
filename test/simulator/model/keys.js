// The model knows a row by its key, so whatever refers to the row has to follow when that key changes.
import { TABLE_NAMES, TABLES } from '../schema.js';

/** What a row's past calls a target that has been deleted. A later row with the same key is another row. */
export const tombstoneOf = (key) => `${key} (deleted)`;

/** Those of the fields that refer to the `target` row, with `to` in place of its key. */
export function redirected(table, fields, target, to) {
  const changes = {};
  for (const [field, targetTable] of Object.entries(TABLES[table].references)) {
    const value = fields[field];
    if (targetTable !== target.table || ![value].flat().includes(target.key)) continue;
    changes[field] = Array.isArray(value) ? value.map((key) => (key === target.key ? to : key)).sort() : to;
  }
  return changes;
}

/** Redirects the references of every row, past and present. */
export function redirectRows(world, target, to) {
  for (const table of TABLE_NAMES) {
    for (const row of [...world.rows[table].values(), ...world.deletedByPeople[table].values()]) {
      for (const fields of [row.values, row.ours, row.given, row.stored]) {
        Object.assign(fields, redirected(table, fields, target, to));
      }
    }
  }
}

/** Gives a record a new natural key and a `$was`, in its place in the file. Other records' references follow. */
export function renameRecord(world, { table, key, to }) {
  const record = world.fixture[table].get(key);
  const renamed = { ...record, $was: [key, ...(record.$was ?? [])] };
  const entries = [...world.fixture[table]].map((entry) => (entry[0] === key ? [to, renamed] : entry));
  world.fixture[table] = new Map(entries);
  for (const referring of TABLE_NAMES) {
    for (const [other, fields] of world.fixture[referring]) {
      world.fixture[referring].set(other, { ...fields, ...redirected(referring, fields, { table, key }, to) });
    }
  }
}

/** The record's fields, without its `$was`. */
export function fieldsOf(record) {
  return Object.fromEntries(Object.entries(record).filter(([field]) => field !== '$was'));
}
