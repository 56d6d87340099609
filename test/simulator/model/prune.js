// The rules of pruning.
import { isDeepStrictEqual as same } from 'node:util';
import { TABLE_NAMES } from '../schema.js';
import { policyOf } from './policies.js';
import { rowKeyOf } from './renames.js';
import { isEdited, referrersOf } from './world.js';
import { removeRow } from './writes.js';

export function prune(world) {
  // Children go first, so that they don't keep their parents.
  for (const table of TABLE_NAMES.toReversed()) {
    forgetDeletions(world, table);
    const held = new Set([...world.fixture[table].keys()].map((key) => rowKeyOf(world, table, key)));
    for (const [key, row] of world.rows[table]) {
      if (!row.isPrunable || held.has(key)) continue;
      if (hasEditThatSpares(world, table, row)) {
        world.events.add('an edit spares a dropped row');
      } else if (referrersOf(world, { table, key }).length > 0) {
        world.events.add('a reference spares a dropped row');
      } else {
        removeRow(world, { table, key });
        const isAsLoaded = Object.keys(row.stored).every((field) => same(row.values[field], row.stored[field]));
        world.events.add(isAsLoaded ? 'a row is pruned' : 'a row that a run wrote to is pruned');
      }
    }
  }
}

/** A record that returns after a prune is a new one, whoever deleted its row. */
function forgetDeletions(world, table) {
  for (const key of world.deletedByPeople[table].keys()) {
    if (!world.fixture[table].has(key)) world.deletedByPeople[table].delete(key);
  }
}

function hasEditThatSpares(world, table, row) {
  const counts = (field) => field in row.given || policyOf(world, table, field) !== 'overwrite';
  return Object.keys(row.values).some((field) => counts(field) && isEdited(row, field));
}
