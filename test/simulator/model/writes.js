// What a write does to the model's rows, triggers included. Its author is `person`, `run` (a migration or a hook) or
// `fixture`.
import { isDeepStrictEqual as same } from 'node:util';
import { TABLES } from '../schema.js';
import { redirectRows, tombstoneOf } from './keys.js';
import { isEdited } from './world.js';

/** Stands in `ours` for a field that is a person's whatever it holds. */
const THEIRS = { isTheirs: true };

function lowerCased(world, table, values) {
  if (!world.hasTriggers || table !== 'tag' || !values.title) return values;
  world.events.add('a trigger lower-cases a value');
  return { ...values, title: values.title.toLowerCase() };
}

/** Under insert-only, a run notes the rows that it makes only if some field keeps edits. Others pass for people's. */
function ownerOfNewRow({ settings }, author) {
  if (author !== 'run' || settings.policy !== 'insert-only') return author;
  const policies = Object.values(settings.fieldPolicies).flatMap(Object.values);
  return policies.includes('keep-edits') || policies.includes('merge') ? 'run' : 'person';
}

export function insertRow(world, author, { table, key, fields }) {
  const values = lowerCased(world, table, { ...world.defaults[table], ...fields, [TABLES[table].key]: key });
  const owner = ownerOfNewRow(world, author);
  const row = { values, ours: { ...values }, given: {}, stored: {}, author, owner, isPrunable: author === 'fixture' };
  world.rows[table].set(key, row);
  if (world.hasTriggers && table === 'account') {
    const profile = { table: 'profile', key, fields: { title: 'welcome' } };
    const made = insertRow(world, author === 'person' ? 'person' : 'run', profile);
    // For a load's own triggers only the profile's policies count, and none of its fields keeps edits.
    if (author === 'fixture' && world.settings.policy === 'insert-only') made.owner = 'person';
    world.events.add('a trigger makes a profile');
  }
  return row;
}

export function updateRow(world, author, { table, row, fields }) {
  const written = { ...lowerCased(world, table, fields) };
  if (world.hasTriggers && table === 'account') {
    written.revision = row.values.revision + 1;
    world.events.add('a trigger counts a revision');
  }
  for (const [field, value] of Object.entries(written)) {
    const isGiven = author === 'fixture' && field in fields;
    if (isGiven || (author !== 'person' && !isEdited(row, field))) {
      row.ours[field] = value;
    } else if (author !== 'person' && !same(value, row.values[field])) {
      if (same(value, row.ours[field])) row.ours[field] = THEIRS;
      world.events.add('a run rewrites an edited field');
    }
    row.values[field] = value;
  }
}

export function removeRow(world, { table, key }) {
  world.rows[table].delete(key);
  // A row that comes back under its pk is the same target as before.
  if (TABLES[table].key === 'slug') redirectRows(world, { table, key }, tombstoneOf(key));
}

/** Updates the write's row, or with no key, every row. */
function updateRows(world, author, { table, key }, fieldsFor) {
  const rows = key === undefined ? [...world.rows[table].values()] : [world.rows[table].get(key)];
  for (const row of rows.filter(Boolean)) updateRow(world, author, { table, row, fields: fieldsFor(row.values) });
}

const WRITES = {
  insert: insertRow,
  set(world, author, write) {
    updateRows(world, author, write, () => write.fields);
  },
  increase(world, author, write) {
    const { field, amount } = write;
    updateRows(world, author, write, (values) => ({ [field]: values[field] === null ? null : values[field] + amount }));
  },
  link(world, author, write) {
    updateRows(world, author, write, ({ tags }) => ({ tags: [...tags, write.tag].sort() }));
  },
  unlink(world, author, write) {
    updateRows(world, author, write, ({ tags }) => ({ tags: tags.filter((tag) => tag !== write.tag) }));
  },
  delete(world, author, { table, key }) {
    const row = world.rows[table].get(key);
    removeRow(world, { table, key });
    if (row.owner !== 'fixture') return;
    if (author === 'person') world.deletedByPeople[table].set(key, row);
    else if (world.fixture[table].has(key)) world.events.add('a migration deletes a row that the fixture holds');
  },
  'add column'(world, author, { table, field, fallback, backfill }) {
    world.defaults[table][field] = fallback;
    for (const row of world.rows[table].values()) {
      row.values[field] = fallback;
      row.ours[field] = fallback;
    }
    if (backfill !== undefined) updateRows(world, author, { table }, () => ({ [field]: backfill }));
  },
  'copy column'(world, author, { table, field, from }) {
    WRITES['add column'](world, author, { table, field, fallback: null });
    for (const row of world.rows[table].values()) {
      updateRow(world, author, { table, row, fields: { [field]: row.values[from] } });
      if (isEdited(row, from) && row.values[from] !== null) row.ours[field] = THEIRS;
    }
  },
  'change key'(world, author, { table, key, to }) {
    const row = world.rows[table].get(key);
    updateRow(world, author, { table, row, fields: { slug: to } });
    world.rows[table].delete(key);
    world.rows[table].set(to, row);
    redirectRows(world, { table, key }, to);
  },
  // These must change no row. The model knows tables and columns by their first names.
  'widen column'() {},
  'rename table'() {},
  'rename column'() {},
  tripwire() {},
};

export function applyWrite(world, author, write) {
  WRITES[write.kind](world, author, write);
}
