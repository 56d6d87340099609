// The writes of migrations and hooks. Each function gives one write, or nothing if it has nothing to act on, and may
// change the release's fixture to go with it.
import { fieldsOf } from '../model/keys.js';
import { referrersOf } from '../model/world.js';
import { TABLES } from '../schema.js';
import { newKey, newRowFields, newValue, pickTable, plainFields } from './values.js';

function increasePrices(random, draft) {
  const table = random.pick(['plan', 'feature']);
  for (const key of random.sample(draft.keys(table), random.below(3))) draft.changeField(table, key, 'price');
  return { kind: 'increase', table, field: 'price', amount: 100_000 };
}

function shiftPlaces(random, draft) {
  const table = random.pick(['tag', 'plan']);
  const places = [...draft.world.rows[table].values()].map(({ values }) => values.place);
  const amount = 1000 * (1 + random.below(9));
  // Databases check a unique key row by row.
  if (places.some((place) => place !== null && places.includes(place + amount))) return undefined;
  return { kind: 'increase', table, field: 'place', amount };
}

function setConstant(random, draft) {
  const { world } = draft;
  const table = pickTable(random, world);
  const field = random.pick(plainFields(world, table));
  const fields = { [field]: newValue(random, 'run', field) };
  const key = random.pick([...world.rows[table].keys()]);
  if (random.chance(40)) draft.changeField(table, key, field);
  if (key === undefined || random.chance(40)) return { kind: 'set', table, fields };
  const isSeeded = world.rows[table].get(key).owner === 'fixture' && world.fixture[table].has(key);
  if (isSeeded && random.chance(25)) draft.give(table, key, fields);
  return { kind: 'set', table, key, fields };
}

function insertRow(random, draft) {
  const table = random.pick(['tag', 'plan', 'feature', 'account']);
  const key = newKey(random, table);
  if (random.chance(70)) draft.add(table, key);
  return { kind: 'insert', table, key, fields: newRowFields(random, 'run', table) };
}

function insertLink(random, draft) {
  const { rows, fixture } = draft.world;
  const key = random.pick([...rows.plan.keys()]);
  // The migration names the tag by its id, so the tag must be there when the release is written.
  const tag = random.pick([...rows.tag].filter(([, row]) => row.owner !== 'run').map(([slug]) => slug));
  if (!key || !tag || rows.plan.get(key).values.tags.includes(tag)) return undefined;
  if (fixture.plan.has(key) && fixture.tag.has(tag) && random.chance(50)) {
    draft.give('plan', key, { tags: [...new Set([...fixture.plan.get(key).tags, tag])].sort() });
  }
  return { kind: 'link', table: 'plan', key, tag };
}

function deleteRow(random, draft) {
  const { world } = draft;
  const table = pickTable(random, world);
  const key = random.pick([...world.rows[table].keys()]);
  if (key === undefined || referrersOf(world, { table, key }).length > 0) return undefined;
  if (random.chance(30)) draft.drop(table, key);
  return { kind: 'delete', table, key };
}

function addColumn(random, draft) {
  const table = pickTable(random, draft.world);
  const field = `extra${random.fresh()}`;
  for (const key of random.sample(draft.keys(table), random.below(3))) draft.changeField(table, key, field);
  const backfill = random.chance(70) ? newValue(random, 'run', field) : undefined;
  return { kind: 'add column', table, field, fallback: random.pick([null, 'none']), backfill };
}

function copyColumn(random, draft) {
  const table = random.pick(['plan', 'feature']);
  const field = `extra${random.fresh()}`;
  for (const key of random.sample(draft.keys(table), random.below(4))) draft.changeField(table, key, field);
  return { kind: 'copy column', table, field, from: 'title' };
}

/** A row gets a new natural key, and so does its record. */
function changeKey(random, draft) {
  const { rows, fixture } = draft.world;
  const key = random.pick(draft.keys('feature').filter((slug) => rows.feature.get(slug)?.owner === 'fixture'));
  if (key === undefined || !draft.canRemove('feature', key)) return undefined;
  const to = newKey(random, 'feature');
  draft.give('feature', to, fieldsOf(fixture.feature.get(key)));
  draft.remove('feature', key);
  return { kind: 'change key', table: 'feature', key, to };
}

/** On SQLite this copies the table, people's rows too, so other values of the same migration could pass for theirs. */
function widenColumn(random) {
  return {
    kind: 'widen column',
    table: random.pick(['plan', 'feature', 'account']),
    field: 'title',
    style: 'builder',
    standsAlone: true,
  };
}

// What the triggers' bodies name is never renamed.
function renameTable(random) {
  const table = random.pick(['tag', 'plan', 'feature', 'account']);
  return { kind: 'rename table', table, to: `${table}_v${random.fresh()}` };
}

function renameColumn(random, draft) {
  const table = random.pick(['tag', 'plan', 'feature', 'account']);
  const { key, unique } = TABLES[table];
  const fields = [...plainFields(draft.world, table), ...unique, ...(key === 'slug' ? [key] : [])];
  const field = random.pick(fields.filter((name) => table !== 'tag' || name !== 'title'));
  return { kind: 'rename column', table, field, to: `${field}_v${random.fresh()}` };
}

/** These can run whatever people have done since the release was written. */
const UNCONDITIONAL = [
  ...[increasePrices, setConstant, setConstant, insertRow, insertRow],
  ...[addColumn, copyColumn, widenColumn, renameTable, renameColumn],
];
const CONDITIONAL = [insertLink, insertLink, deleteRow, deleteRow, changeKey, shiftPlaces];

/** A write has a migration of its own, with or without a transaction, or is added to the one before it. */
const PLACINGS = [{}, {}, { hasNoTransaction: true }, { joinsPrevious: true }, { joinsPrevious: true }];

export function migrationWrite(random, draft, { isUnconditional }) {
  const choices = isUnconditional ? UNCONDITIONAL : [...UNCONDITIONAL, ...CONDITIONAL];
  const write = random.pick(choices)(random, draft);
  return write && { style: random.pick(['builder', 'sql']), ...write, ...random.pick(PLACINGS) };
}

export function hookWrite(random, draft) {
  return random.pick([increasePrices, setConstant, insertRow])(random, draft);
}
