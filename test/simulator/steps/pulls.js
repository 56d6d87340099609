// Chooses a pull. It keeps clear of the `GAPS`: states that the rules don't settle, or in which a pull departs from them.
import { isDeepStrictEqual as same } from 'node:util';
import { takeStep } from '../model/index.js';
import { TABLE_NAMES, TABLES } from '../schema.js';
import { formerKeysOf, NAMED_TABLES, newKey } from './values.js';

/** Gives a pull, or nothing if the model could not judge it. Only a record with a natural key can be a new one. */
export function choosePull(random, world) {
  const models = random.chance(40) ? random.sample(NAMED_TABLES, 1 + random.below(2)) : [];
  const step = { kind: 'pull', models, force: random.chance(40) };
  const outcome = takeStep(world, step);
  return GAPS.some((applies) => applies({ before: world, step, ...outcome })) ? undefined : step;
}

/** A person's edit of a natural key that the pull will see. The model has no rule for a load that sees it first. */
export function keyEdit(random, world, { models }) {
  const table = random.pick(models.length > 0 ? models : NAMED_TABLES);
  const keys = [...world.fixture[table].keys()].filter((key) => world.rows[table].get(key)?.owner === 'fixture');
  const excluded = formerKeysOf(world, table);
  const key = random.pick(keys.filter((candidate) => !excluded.includes(candidate)));
  return key && { kind: 'change key', table, key, to: newKey(random, table) };
}

/** A rename is held back, or has left its record with a person's row. */
function meetsRenameConflict({ before }) {
  const { fixture, rows, pendingRenames } = before;
  const hasPersonsRow = (table, [key, record]) => record.$was && rows[table].get(key)?.owner === 'person';
  return NAMED_TABLES.some(
    (table) => pendingRenames[table].size > 0 || [...fixture[table]].some((entry) => hasPersonsRow(table, entry)),
  );
}

/** The reference is written while the ledger knows the row, and every later release would then depend on that row. */
function refersToRunsRow({ world, skipped }) {
  const targets = skipped.flatMap((edit) => edit.targets);
  return targets.some(({ table, key }) => world.rows[table].get(key).owner === 'run');
}

/** The model would write a unique value that a held-back record gives too. A pull skips that edit. */
function repeatsUniqueValue({ world }) {
  return TABLE_NAMES.some((table) =>
    TABLES[table].unique.some((field) => {
      const values = [...world.fixture[table].values()].flatMap((record) => record[field] ?? []);
      return new Set(values).size < values.length;
    }),
  );
}

/** Unless its model is under keep-edits, the ledger forgets that a run made a row. A pull takes it for a person's. */
function meetsForgottenRow({ before, step }) {
  const isMistaken = (table, key, row) => {
    const record = before.fixture[table].get(key);
    if (!record) return row.owner === 'person' && step.models.includes(table);
    const expected = { ...before.defaults[table], ...record, [TABLES[table].key]: key };
    const differs = (field) => !same(row.values[field], expected[field]);
    const isUnrecorded = before.settings.policy !== 'keep-edits' && Object.keys(row.values).some(differs);
    return row.owner === 'person' || isUnrecorded;
  };
  const tables = step.models.length > 0 ? step.models : TABLE_NAMES;
  return tables.some((table) =>
    [...before.rows[table]].some(([key, row]) => row.author === 'run' && isMistaken(table, key, row)),
  );
}

const GAPS = [meetsRenameConflict, refersToRunsRow, repeatsUniqueValue, meetsForgottenRow];
