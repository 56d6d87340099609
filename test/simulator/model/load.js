// The rules of initial data. A load is tried on a copy of the world. If two rows then share a unique value, the one that
// was to take it is held back, and the load is tried again.
import { isDeepStrictEqual as same } from 'node:util';
import { TABLE_NAMES, TABLES, targetsOf } from '../schema.js';
import { copyOf, isEdited, referrersOf } from './world.js';
import { insertRow, updateRow } from './writes.js';

/** Gives `{ world }` after the load, or `{ clashes }` if the load must fail. */
export function load(before) {
  const heldBack = [];
  for (;;) {
    const world = copyOf(before);
    for (const table of TABLE_NAMES) {
      for (const [key, fields] of world.fixture[table]) {
        const clashing = heldBack.filter((held) => held.table === table && held.key === key).map(({ field }) => field);
        loadRecord(world, { table, key, fields }, clashing);
      }
    }
    if (world.settings.prune) prune(world);
    const clashes = findClashes(before, world);
    if (clashes.length === 0) {
      releaseUnclaimedRows(world);
      noteMoves(before, world);
      return { world };
    }
    if (world.settings.policy === 'overwrite') return { clashes };
    heldBack.push(...clashes);
  }
}

function loadRecord(world, record, clashing) {
  const { policy } = world.settings;
  const row = world.rows[record.table].get(record.key);
  if (row === undefined) {
    addRow(world, record, clashing);
    return;
  }
  if (row.owner === 'person' && policy !== 'overwrite') {
    world.events.add("a person's row has a record's key");
    return;
  }
  if (row.owner === 'run') world.events.add(`a record claims a row that the run made, under ${policy}`);
  row.owner = 'fixture';
  world.deletedByPeople[record.table].delete(record.key);
  mergeRow(world, row, record, clashing);
}

function addRow(world, record, clashing) {
  const { table, key, fields } = record;
  const wasDeleted = world.deletedByPeople[table].has(key);
  if (wasDeleted && world.settings.policy === 'keep-edits') {
    world.events.add('a deleted row stays deleted');
    return;
  }
  if (clashing.length > 0) {
    world.events.add('a clash holds back a new record');
    return;
  }
  const values = { ...fields, [TABLES[table].key]: key };
  if (Object.entries(values).some(([field, value]) => lacksTarget(world, table, field, value))) {
    world.events.add('a record is held back with the row that it needs');
    return;
  }
  if (wasDeleted) world.events.add('a deleted row comes back');
  world.deletedByPeople[table].delete(key);
  const row = insertRow(world, 'fixture', { table, key, fields: reachable(world, table, fields) });
  noteGiven(row, reachable(world, table, fields));
}

function mergeRow(world, row, { table, fields }, clashing) {
  const changes = {};
  for (const [field, value] of Object.entries(reachable(world, table, fields))) {
    if (same(row.values[field], value)) {
      if (isEdited(row, field)) world.events.add('an edit comes to agree with the fixture');
      row.ours[field] = value;
      noteGiven(row, { [field]: value });
    } else if (fixtureWins(world, row, field, value)) {
      if (clashing.includes(field)) world.events.add('a clash holds back one field');
      else if (!lacksTarget(world, table, field, value)) changes[field] = value;
    }
  }
  if (Object.keys(changes).length === 0) return;
  updateRow(world, 'fixture', { table, row, fields: changes });
  noteGiven(row, changes);
  if ('revision' in fields) row.stored.revision = row.values.revision;
}

/** Whether the fixture's value replaces a different one in the database. */
function fixtureWins(world, row, field, value) {
  const { events, settings } = world;
  if (settings.policy === 'insert-only') return false;
  const hasChanged = !same(row.given[field], value);
  const isAsStored = same(row.values[field], row.stored[field]);
  if (settings.policy === 'overwrite') {
    if (!isAsStored) events.add(isEdited(row, field) ? 'an edit is overwritten' : "a run's write is overwritten");
    return hasChanged || !isAsStored;
  }
  if (isEdited(row, field)) {
    events.add(hasChanged ? 'an edit conflicts with a change' : 'an edit is kept');
    return false;
  }
  if (!(field in row.given)) events.add('a field is given for the first time');
  else if (!isAsStored) events.add(hasChanged ? "a change replaces a run's write" : "a run's write stays");
  return hasChanged;
}

function noteGiven(row, fields) {
  for (const [field, value] of Object.entries(fields)) {
    row.given[field] = value;
    row.stored[field] = row.values[field];
  }
}

/** A row is of no use to the records that refer to it if it is missing, or is a stranger under the same pk. */
function isUsable(world, { table, key }) {
  const row = world.rows[table].get(key);
  if (row === undefined) return false;
  if (row.owner !== 'person' || TABLES[table].key !== 'id' || world.settings.policy !== 'keep-edits') return true;
  return 'slug' in row.values && row.values.slug === world.fixture[table].get(key).slug;
}

function lacksTarget(world, table, field, value) {
  return !Array.isArray(value) && targetsOf(table, field, value).some((target) => !isUsable(world, target));
}

/** The fields, without the links to rows that are missing. */
function reachable(world, table, fields) {
  if (fields.tags === undefined) return fields;
  return { ...fields, tags: fields.tags.filter((key) => isUsable(world, { table: 'tag', key })) };
}

function prune(world) {
  // Children go first, so that they don't keep their parents.
  for (const table of TABLE_NAMES.toReversed()) {
    forgetDeletions(world, table);
    for (const [key, row] of world.rows[table]) {
      if (!row.isPrunable || world.fixture[table].has(key)) continue;
      if (hasEditThatSpares(world, row)) {
        world.events.add('an edit spares a dropped row');
      } else if (referrersOf(world, { table, key }).length > 0) {
        world.events.add('a reference spares a dropped row');
      } else {
        world.rows[table].delete(key);
        const isAsLoaded = Object.keys(row.stored).every((field) => same(row.values[field], row.stored[field]));
        world.events.add(isAsLoaded ? 'a row is pruned' : 'a row that a run wrote to is pruned');
      }
    }
  }
}

/** A record that returns after a prune is a new one, whoever deleted its row. */
function forgetDeletions(world, table) {
  for (const key of world.deletedByPeople[table]) {
    if (!world.fixture[table].has(key)) world.deletedByPeople[table].delete(key);
  }
}

function hasEditThatSpares(world, row) {
  const fields = Object.keys(world.settings.policy === 'overwrite' ? row.given : row.values);
  return fields.some((field) => isEdited(row, field));
}

/** Each field that has taken a unique value which another row, the `holder`, has too. */
function findClashes(before, world) {
  const clashes = [];
  for (const table of TABLE_NAMES) {
    const rows = [...world.rows[table]];
    for (const field of TABLES[table].unique) {
      for (const [key, { values }] of rows) {
        if (values[field] === null || values[field] === before.rows[table].get(key)?.values[field]) continue;
        const holder = rows.find(([otherKey, other]) => otherKey !== key && other.values[field] === values[field]);
        if (holder) clashes.push({ table, key, field, holder: holder[0] });
      }
    }
  }
  return clashes;
}

/** A row that a run made is remembered as that only where keep-edits has records for its table. */
function releaseUnclaimedRows(world) {
  for (const table of TABLE_NAMES) {
    if (world.settings.policy === 'keep-edits' && world.fixture[table].size > 0) continue;
    for (const row of world.rows[table].values()) {
      if (row.owner === 'run') row.owner = 'person';
    }
  }
}

/** Notes the unique values that passed from one row to another. */
function noteMoves(before, world) {
  for (const table of ['tag', 'plan']) {
    const holders = new Map([...before.rows[table]].map(([key, row]) => [row.values.place, key]));
    holders.delete(null);
    for (const [key, row] of world.rows[table]) {
      const giver = holders.get(row.values.place);
      if (giver === undefined || giver === key) continue;
      const giversPlace = world.rows[table].get(giver)?.values.place;
      if (giversPlace === undefined) world.events.add("a row takes a pruned row's unique value");
      else if (holders.get(giversPlace) === key) world.events.add('two rows swap unique values');
      else world.events.add('unique values move along');
    }
  }
}
