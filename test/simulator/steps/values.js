// New keys and values. Each is used once, and a text says who wrote it, which makes a difference easy to read.
import { TABLES } from '../schema.js';

/** The tables whose records go by a slug. */
export const NAMED_TABLES = ['tag', 'feature'];

/** The tables that steps choose from. Those with the most rules come up most often. */
export function pickTable(random, world) {
  const tables = ['tag', 'tag', 'plan', 'plan', 'plan', 'feature', 'feature', 'account', 'profile'];
  return random.pick(world.settings.hasBallast ? [...tables, 'ballast', 'ballast'] : tables);
}

export function newKey(random, table) {
  return TABLES[table].key === 'slug' ? `${table}${random.fresh()}` : 2000 + random.fresh();
}

export function newValue(random, author, field) {
  return field === 'price' ? random.fresh() : `${author}${random.fresh()}`;
}

/** The fields that take any text or number. */
export function plainFields(world, table) {
  return Object.keys(world.defaults[table]).filter((field) => /^(title|note|price|extra)/.test(field));
}

/** The fields of a row that the fixture didn't make. */
export function newRowFields(random, author, table) {
  const title = newValue(random, author, 'title');
  return table === 'plan' ? { title, slug: newValue(random, author, 'slug') } : { title };
}

/** The keys that the table's records have in their `$was`. */
export function formerKeysOf(world, table) {
  return [...world.fixture[table].values()].flatMap((record) => record.$was ?? []);
}

/** Whether the key is the old or the new one of a rename that has yet to land. */
export function isBeingRenamed(world, table, key) {
  return [...world.pendingRenames[table]].flat().includes(key);
}

/** The place after the fixture's last, which its next record will want. */
export function nextPlace(world, table) {
  return Math.max(0, ...[...world.fixture[table].values()].map(({ place }) => place ?? 0)) + 1;
}
