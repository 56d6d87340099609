// What a write does to the model's rows, triggers included. Its author is `person`, `run` (a migration or a hook) or
// `fixture`.
import { isDeepStrictEqual as same } from 'node:util';
import { TABLES } from '../schema.js';
import { isEdited } from './world.js';

/** Stands in `ours` for a field that is a person's whatever it holds. */
const THEIRS = { isTheirs: true };

function lowerCased(world, table, values) {
  if (!world.hasTriggers || table !== 'tag' || !values.title) return values;
  world.events.add('a trigger lower-cases a value');
  return { ...values, title: values.title.toLowerCase() };
}

export function insertRow(world, author, { table, key, fields }) {
  const values = lowerCased(world, table, { ...world.defaults[table], ...fields, [TABLES[table].key]: key });
  const row = { values, ours: { ...values }, given: {}, stored: {}, owner: author, isPrunable: author === 'fixture' };
  world.rows[table].set(key, row);
  if (world.hasTriggers && table === 'account') {
    const profile = { table: 'profile', key, fields: { title: 'welcome' } };
    insertRow(world, author === 'person' ? 'person' : 'run', profile);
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
    const { owner } = world.rows[table].get(key);
    world.rows[table].delete(key);
    if (owner !== 'fixture') return;
    if (author === 'person') world.deletedByPeople[table].add(key);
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
