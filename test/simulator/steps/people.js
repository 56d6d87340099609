// What people do to the database between two runs. Each action gives its writes, or none if it has nothing to act on.
import { isEdited, referrersOf } from '../model/world.js';
import { TABLES } from '../schema.js';
import {
  formerKeysOf,
  isBeingRenamed,
  NAMED_TABLES,
  newKey,
  newRowFields,
  newValue,
  nextPlace,
  pickTable,
  plainFields,
} from './values.js';

const keysOf = (world, table) => [...world.rows[table].keys()];

function pickRow(random, world, table = pickTable(random, world)) {
  const key = random.pick(keysOf(world, table));
  return { table, key, row: world.rows[table].get(key) };
}

/** A place that no row has, and that the fixture has or soon will. */
function freePlace(random, world, table) {
  const taken = new Set([...world.rows[table].values()].map(({ values }) => values.place));
  const places = Array.from({ length: nextPlace(world, table) + 1 }, (_, index) => index + 1);
  return random.pick(places.filter((place) => !taken.has(place))) ?? null;
}

function edit(random, world) {
  const { table, key, row } = pickRow(random, world);
  if (!row) return [];
  const field = random.pick(plainFields(world, table));
  return [{ kind: 'set', table, key, fields: { [field]: newValue(random, 'person', field) } }];
}

function clear(random, world) {
  const { table, key, row } = pickRow(random, world);
  // A null in a column that the fixture has never given is no edit.
  const field = random.pick(plainFields(world, table).filter((name) => row && name in row.given));
  return field ? [{ kind: 'set', table, key, fields: { [field]: null } }] : [];
}

function undoEdit(random, world) {
  const { table, key, row } = pickRow(random, world);
  const record = world.fixture[table].get(key);
  if (row?.owner !== 'fixture' || !record) return [];
  const field = plainFields(world, table).find((name) => name in record && isEdited(row, name));
  return field ? [{ kind: 'set', table, key, fields: { [field]: record[field] } }] : [];
}

function move(random, world) {
  const { table, key, row } = pickRow(random, world, random.pick(['tag', 'plan']));
  const place = freePlace(random, world, table);
  return row && place ? [{ kind: 'set', table, key, fields: { place } }] : [];
}

function repoint(random, world) {
  const { table, key, row } = pickRow(random, world, 'feature');
  const [field, target] = random.pick(Object.entries(TABLES.feature.references));
  const value = random.pick(keysOf(world, target));
  return row && value ? [{ kind: 'set', table, key, fields: { [field]: value } }] : [];
}

function toggleLink(random, world) {
  const { table, key, row } = pickRow(random, world, 'plan');
  const tag = random.pick(keysOf(world, 'tag'));
  if (!row || !tag) return [];
  return [{ kind: row.values.tags.includes(tag) ? 'unlink' : 'link', table, key, tag }];
}

function addRow(random, world) {
  const table = random.pick(['tag', 'plan', 'feature', 'account']);
  const fields = newRowFields(random, 'person', table);
  if (TABLES[table].unique.includes('place')) fields.place = freePlace(random, world, table);
  if (table === 'feature') fields.plan_id = random.pick(keysOf(world, 'plan')) ?? null;
  return [{ kind: 'insert', table, key: newKey(random, table), fields }];
}

/** A row of the person's own takes the natural key of one that was deleted or renamed. */
function recreateRow(random, world) {
  const table = random.pick(NAMED_TABLES);
  const keys = [...world.deletedByPeople[table].keys(), ...formerKeysOf(world, table)];
  const key = random.pick(keys.filter((slug) => !world.rows[table].has(slug) && !isBeingRenamed(world, table, slug)));
  return key ? [{ kind: 'insert', table, key, fields: newRowFields(random, 'person', table) }] : [];
}

/** Someone deletes the row that holds back a rename. */
function makeWay(random, world) {
  const holders = [...world.pendingRenames.feature.keys()].filter(
    (to) => world.rows.feature.get(to)?.owner === 'person',
  );
  const key = random.pick(holders);
  return key ? [{ kind: 'delete', table: 'feature', key }] : [];
}

function deleteRow(random, world) {
  const { table, key, row } = pickRow(random, world);
  if (!row) return [];
  const referrers = referrersOf(world, { table, key });
  const detachments = referrers.map((referrer) =>
    referrer.field === 'tags'
      ? { kind: 'unlink', table: 'plan', key: referrer.key, tag: key }
      : { kind: 'delete', table: referrer.table, key: referrer.key },
  );
  return [...detachments, { kind: 'delete', table, key }];
}

const ACTIONS = [
  ...[edit, edit, edit, edit, clear, undoEdit, undoEdit, move, repoint, toggleLink, toggleLink],
  ...[addRow, addRow, recreateRow, makeWay, deleteRow, deleteRow],
];

export const personsWrites = (random, world) => random.pick(ACTIONS)(random, world);
