import test from 'ava';
import { onEach, onSqlite } from '../support/project.js';
import { simulate } from './simulate.js';
import { history } from './steps/index.js';
import { settingsOf } from './steps/settings.js';

/** One seed for each policy, with and without pruning, chosen so that few releases meet every kind of event. */
const SEEDS = [756, 1069, 152, 885, 22, 653];
const RELEASES = 5;

const MIGRATIONS = [
  'set',
  'increase',
  'insert',
  'link',
  'delete',
  'change key',
  'add column',
  'copy column',
  'widen column',
];
const RENAMES = ['rename table', 'rename column'];

const POLICIES = ['overwrite', 'keep-edits', 'insert-only'];

const WAS_EVENTS = [
  ...POLICIES.map((policy) => `a row is renamed, under ${policy}`),
  'a $was is dropped',
  "a deleted row's record is renamed",
  "a new record takes a renamed row's key",
  "a person's row holds back a rename",
  'a rename skips a key',
  'keys shift along a chain',
];

const FIELD_POLICY_EVENTS = [
  ...POLICIES.map((policy) => `a field's own ${policy} decides`),
  'a change merges with an edited list',
];

const PULL_EVENTS = [
  'a forced pull writes a conflict',
  'a pull adds a field',
  'a pull adds a record',
  'a pull leaves nothing to do',
  'a pull removes a record',
  'a pull skips a conflict',
  'a pull skips a deletion whose record has changed',
  'a pull skips a deletion whose record is needed',
  'a pull skips a field that no record gives',
  'a pull skips a reference to a row that no fixture has',
  'a pull writes a $was',
  'a pull writes a field',
  'a pull writes a list',
  "a record adopts a person's row that agrees with it",
];

const EVENTS = [
  ...WAS_EVENTS,
  ...FIELD_POLICY_EVENTS,
  ...PULL_EVENTS,
  ...MIGRATIONS.map((kind) => `a migration's ${kind}`),
  ...RENAMES.flatMap((kind) => [`a migration's ${kind}, by builder`, `a migration's ${kind}, by sql`]),
  ...POLICIES.map((policy) => `a record claims a row that the run made, under ${policy}`),
  "a change replaces a run's write",
  'a clash fails the load',
  'a clash holds back a new record',
  'a clash holds back one field',
  'a deleted row comes back',
  'a deleted row stays deleted',
  'a field is given for the first time',
  "a hook's increase",
  "a hook's insert",
  "a hook's set",
  'a kill in a handler',
  'a kill in a hook',
  'a kill in a load',
  'a kill in a migration',
  'a migration deletes a row that the fixture holds',
  "a person's delete",
  "a person's insert",
  "a person's link",
  "a person's row has a record's key",
  "a person's set",
  "a person's unlink",
  'a record is held back with the row that it needs',
  'a reference spares a dropped row',
  'a row is pruned',
  "a row takes a pruned row's unique value",
  'a row that a run wrote to is pruned',
  'a run rewrites an edited field',
  "a run's write is overwritten",
  "a run's write stays",
  'a trigger counts a revision',
  'a trigger lower-cases a value',
  'a trigger makes a profile',
  'an edit comes to agree with the fixture',
  'an edit conflicts with a change',
  'an edit is kept',
  'an edit is overwritten',
  'an edit spares a dropped row',
  'an old replica, known by a later migration',
  'an old replica, known by its release',
  'two records give one unique value',
  'two rows swap unique values',
  'unique values move along',
];

for (const seed of SEEDS) {
  const { policy, prune } = settingsOf(seed);
  onEach(`agrees with the model under ${policy}, ${prune ? 'with' : 'without'} pruning`, async (t, project) => {
    await t.notThrowsAsync(simulate(project, { seed, releases: RELEASES }));
  });
}

test('the seeds meet every kind of event', (t) => {
  const met = new Set(SEEDS.flatMap((seed) => [...[...history(seed, RELEASES)].at(-1).world.events]));
  const missed = EVENTS.filter((event) => !met.has(event));
  t.deepEqual(missed, []);
});

test('the seeds have every policy with and without pruning, and one has ballast', (t) => {
  const settings = SEEDS.map(settingsOf);
  t.is(new Set(settings.map(({ policy, prune }) => `${policy} ${prune}`)).size, 6);
  t.true(settings.some(({ hasBallast }) => hasBallast));
});

test('the seeds have every format of fixture', (t) => {
  const formats = new Set(SEEDS.map((seed) => settingsOf(seed).format));
  t.deepEqual([...formats].sort(), ['json rows', 'records', 'yaml rows']);
});

onSqlite('a difference from the model is reported with the seed and the steps', async (t, project) => {
  // The project gets a policy other than the model's.
  const configure = project.configure.bind(project);
  project.configure = (settings) => configure({ ...settings, initialData: 'overwrite' });
  const seed = SEEDS.find((candidate) => settingsOf(candidate).policy === 'insert-only');
  const { message } = await t.throwsAsync(simulate(project, { seed, releases: RELEASES }));
  t.regex(message, /^release \{"number":1\}$/m);
  t.regex(message, /the model has .+, the database /);
  t.true(message.includes(`npm run simulate -- --seeds ${seed} `));
});
