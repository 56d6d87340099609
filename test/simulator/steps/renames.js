// How a release adds and drops a `$was`. Each function edits the draft, if there is anything to act on.
import { rowKeyOf } from '../model/renames.js';
import { formerKeysOf, isBeingRenamed, newKey, NAMED_TABLES } from './values.js';

/** The records that have been installed under their rows' keys. Two records may not have one key in their `$was`. */
function renamableKeys({ world }, table) {
  const formerKeys = formerKeysOf(world, table);
  return [...world.fixture[table].keys()].filter((key) => {
    const rowKey = rowKeyOf(world, table, key);
    const row = world.rows[table].get(rowKey) ?? world.deletedByPeople[table].get(rowKey);
    return row?.given.slug === rowKey && !formerKeys.includes(key);
  });
}

/** Those of them that have no `$was` yet. */
function unrenamedKeys(draft, table) {
  return renamableKeys(draft, table).filter((key) => !draft.world.fixture[table].get(key).$was);
}

function rename(random, draft) {
  const table = random.pick(NAMED_TABLES);
  const keys = renamableKeys(draft, table);
  const isRare = (key) => isBeingRenamed(draft.world, table, key) || !draft.world.rows[table].has(key);
  const key = random.pick(keys.filter(isRare)) ?? random.pick(keys);
  if (key === undefined) return;
  const isFirst = !draft.world.fixture[table].get(key).$was;
  draft.rename(table, key, newKey(random, table));
  if (isFirst && random.chance(30)) draft.add(table, key);
}

function shiftKeys(random, draft) {
  const table = random.pick(NAMED_TABLES);
  let to = newKey(random, table);
  for (const key of random.sample(unrenamedKeys(draft, table), 2 + random.below(2))) {
    draft.rename(table, key, to);
    to = key;
  }
}

/** Nothing refers to a feature, so it needs no rule for which of the two rows a reference means. */
function renameOntoPersonsRow(random, draft) {
  const { world } = draft;
  const used = [...draft.keys('feature'), ...formerKeysOf(world, 'feature'), ...world.deletedByPeople.feature.keys()];
  const rows = [...world.rows.feature].filter(([key, row]) => row.owner === 'person' && !used.includes(key));
  const [to] = random.pick(rows) ?? [];
  const key = random.pick(unrenamedKeys(draft, 'feature'));
  if (key !== undefined && to !== undefined) draft.rename('feature', key, to);
}

function dropWas(random, draft) {
  const { world } = draft;
  const table = random.pick(NAMED_TABLES);
  const landed = draft.keys(table).filter((key) => !isBeingRenamed(world, table, key));
  const key = random.pick(landed.filter((candidate) => world.fixture[table].get(candidate).$was));
  if (key !== undefined) draft.give(table, key, { $was: undefined });
}

const CHANGES = [
  rename,
  rename,
  rename,
  shiftKeys,
  renameOntoPersonsRow,
  renameOntoPersonsRow,
  dropWas,
  dropWas,
  dropWas,
];

export const changeKeys = (random, draft) => random.pick(CHANGES)(random, draft);
