// The rules of `$was`. The model never reads a `$was`: it is told which renames a release means, and does each once.
import { TABLE_NAMES } from '../schema.js';
import { redirectRows, renameRecord, tombstoneOf } from './keys.js';
import { applyWrite } from './writes.js';

/** The key of the record's row, which is an earlier one until the rename has landed. */
export const rowKeyOf = (world, table, key) => world.pendingRenames[table].get(key) ?? key;

/** A second rename takes the place of one that has yet to land, since later ones may need the key that it frees. */
export function shipRename(world, { table, key, to }) {
  renameRecord(world, { table, key, to });
  const pending = [...world.pendingRenames[table]];
  if (!world.pendingRenames[table].has(key)) pending.push([key, key]);
  world.pendingRenames[table] = new Map(pending.map(([newKey, rowKey]) => [newKey === key ? to : newKey, rowKey]));
}

/** Renames the rows, and gives a clash for each whose new key is taken. The rename that frees a key was shipped first. */
export function landRenames(world) {
  const clashes = [];
  for (const table of TABLE_NAMES) {
    for (const [to, key] of world.pendingRenames[table]) {
      if (world.rows[table].has(key) && world.rows[table].has(to)) {
        world.events.add("a person's row holds back a rename");
        clashes.push({ table, key, field: 'slug', holder: to });
        continue;
      }
      if (world.rows[table].has(key)) renameRow(world, { table, key, to });
      else renameDeletion(world, { table, key, to });
      world.pendingRenames[table].delete(to);
    }
  }
  return clashes;
}

function renameRow(world, { table, key, to }) {
  const { events, fixture, pendingRenames, settings } = world;
  applyWrite(world, 'fixture', { kind: 'change key', table, key, to });
  events.add(`a row is renamed, under ${settings.policy}`);
  if (fixture[table].get(to).$was[0] !== key) events.add('a rename skips a key');
  if (pendingRenames[table].has(key)) events.add('keys shift along a chain');
  else if (fixture[table].has(key)) events.add("a new record takes a renamed row's key");
}

function renameDeletion(world, { table, key, to }) {
  const deleted = world.deletedByPeople[table];
  if (!deleted.has(key)) return;
  const row = deleted.get(key);
  row.given.slug = to;
  deleted.set(to, row);
  deleted.delete(key);
  redirectRows(world, { table, key: tombstoneOf(key) }, tombstoneOf(to));
  world.events.add("a deleted row's record is renamed");
}
