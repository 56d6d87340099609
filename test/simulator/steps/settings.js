// What a seed decides once, for its whole history.
import { Random } from '../random.js';

const POLICIES = ['keep-edits', 'overwrite', 'insert-only'];

const FIELDS_WITH_POLICIES = {
  tag: ['title', 'note', 'place'],
  plan: ['title', 'note', 'price', 'place', 'tags'],
  feature: ['title', 'note', 'price', 'plan_id', 'tag_id'],
};

/** Any six seeds in a row have every policy, with and without pruning. */
export function settingsOf(seed) {
  const random = new Random(`settings ${seed}`);
  return {
    policy: POLICIES[seed % 3],
    prune: seed % 2 === 0,
    usesTriggers: random.chance(60),
    isNumbered: random.chance(50),
    hasBallast: random.chance(20),
    format: random.pick(['records', 'records', 'json rows', 'yaml rows']),
    fieldPolicies: random.chance(60) ? chooseFieldPolicies(random) : {},
  };
}

function chooseFieldPolicies(random) {
  const policies = {};
  for (const [table, fields] of Object.entries(FIELDS_WITH_POLICIES)) {
    const chosen = random.sample(fields, random.below(4));
    policies[table] = Object.fromEntries(chosen.map((field) => [field, random.pick(POLICIES)]));
  }
  if (random.chance(70)) policies.plan.tags = 'merge';
  return policies;
}
