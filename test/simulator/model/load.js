// The rules of initial data. A load is tried on a copy of the world. If two rows then share a unique value, the one that
// was to take it is held back, and the load is tried again.
import { isDeepStrictEqual as same } from 'node:util';
import { TABLE_NAMES, TABLES, targetsOf } from '../schema.js';
import { fieldsOf } from './keys.js';
import { fixtureWins, mergeLinks, policyOf } from './policies.js';
import { prune } from './prune.js';
import { landRenames, rowKeyOf } from './renames.js';
import { copyOf, isEdited } from './world.js';
import { insertRow, updateRow } from './writes.js';

/** Gives `{ world, heldBack }` after the load, or `{ clashes }` if the load must fail. */
export function load(start) {
  const before = copyOf(start);
  const mustFail = (clashes) => clashes.length > 0 && before.settings.policy === 'overwrite';
  const takenKeys = landRenames(before);
  if (mustFail(takenKeys)) return { clashes: takenKeys };

  const heldBack = [];
  for (;;) {
    const world = copyOf(before);
    for (const table of TABLE_NAMES) {
      for (const [recordKey, record] of world.fixture[table]) {
        const key = rowKeyOf(world, table, recordKey);
        const clashing = heldBack.filter((held) => held.table === table && held.key === key).map(({ field }) => field);
        loadRecord(world, { table, key, fields: fieldsOf(record) }, clashing);
      }
    }
    if (world.settings.prune) prune(world);
    const clashes = findClashes(before, world);
    if (clashes.length === 0) {
      releaseUnclaimedRows(world);
      noteMoves(before, world);
      return { world, heldBack };
    }
    if (mustFail(clashes)) return { clashes };
    heldBack.push(...clashes);
  }
}

function loadRecord(world, record, clashing) {
  const { table, key } = record;
  const { policy } = world.settings;
  const row = world.rows[table].get(key);
  if (row === undefined) {
    addRow(world, record, clashing);
    return;
  }
  if (row.owner === 'person') {
    if (policy !== 'overwrite' && !agrees(world, row, record)) {
      world.events.add("a person's row has a record's key");
      return;
    }
    if (policy !== 'overwrite') world.events.add("a record adopts a person's row that agrees with it");
    // Nothing is known of the row's past, so whatever is not a default is an edit.
    row.ours = { ...world.defaults[table] };
  }
  if (row.owner === 'run') world.events.add(`a record claims a row that the run made, under ${policy}`);
  row.owner = 'fixture';
  row.ours[TABLES[table].key] = key;
  noteGiven(row, { [TABLES[table].key]: key });
  world.deletedByPeople[table].delete(key);
  mergeRow(world, row, record, clashing);
}

/** Whether the row has the record's value in every column that the load could write. */
function agrees(world, row, { table, fields }) {
  return Object.entries(fields).every(
    ([field, value]) => Array.isArray(value) || value === row.values[field] || lacksTarget(world, table, field, value),
  );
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
    // Only keep-edits claims a deleted row's past, and a prune forgets what is unclaimed.
    if (world.settings.prune) world.deletedByPeople[table].delete(key);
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
  noteGiven(row, reachable(world, table, values));
}

function mergeRow(world, row, { table, fields }, clashing) {
  const changes = {};
  for (const [field, value] of Object.entries(reachable(world, table, fields))) {
    if (same(row.values[field], value)) {
      if (isEdited(row, field)) world.events.add('an edit comes to agree with the fixture');
      row.ours[field] = value;
      noteGiven(row, { [field]: value });
    } else if (policyOf(world, table, field) === 'merge') {
      mergeLinks(world, row, field, value);
    } else if (fixtureWins(world, row, { table, field, value })) {
      if (clashing.includes(field)) world.events.add('a clash holds back one field');
      else if (!lacksTarget(world, table, field, value)) changes[field] = value;
    }
  }
  if (Object.keys(changes).length === 0) return;
  updateRow(world, 'fixture', { table, row, fields: changes });
  noteGiven(row, changes);
  if ('revision' in fields) row.stored.revision = row.values.revision;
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
