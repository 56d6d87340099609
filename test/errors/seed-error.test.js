import test from 'ava';
import { findApp } from '../../src/config/apps.ts';
import { configFromUrl } from '../../src/config/connection/url.ts';
import { checkSettings } from '../../src/config/settings.ts';
import { CommitInDoubt, errorAt, SeedError, UsageError, withOutcome } from '../../src/errors/seed-error.ts';

const factsOf = ({ code, file, line }) => ({ code, file, line });
const located = errorAt({ file: 'a.json', line: 3 }, 'no such field.', { code: 'SEED_FIXTURE' });

test('an error starts its message with its place', (t) => {
  t.is(located.message, 'a.json:3: no such field.');
  t.is(errorAt({ file: 'a.json' }, 'is empty.', {}).message, 'a.json: is empty.');
});

const CASES = {
  'has a general code and no place by default': [new SeedError('x'), { code: 'SEED_FAILED' }],
  'takes its code and place from its cause': [
    new SeedError('x', { cause: located }),
    { code: 'SEED_FIXTURE', file: 'a.json', line: 3 },
  ],
  'prefers its own code': [
    new SeedError('x', { code: 'SEED_HANDLER', cause: located }),
    { code: 'SEED_HANDLER', file: 'a.json', line: 3 },
  ],
  "does not put its cause's line in its own file": [
    new SeedError('x', { file: 'b.js', cause: located }),
    { code: 'SEED_FIXTURE', file: 'b.js' },
  ],
  'takes nothing from a cause of another kind': [
    new SeedError('x', { cause: Object.assign(new Error('x'), { code: 'ENOENT', file: 'a.c', line: 1 }) }),
    { code: 'SEED_FAILED' },
  ],
  'of usage has the code for that': [new UsageError('x'), { code: 'SEED_USAGE' }],
  'keeps its code and place when it is given an outcome': [
    withOutcome(located, 'Nothing was loaded.'),
    { code: 'SEED_FIXTURE', file: 'a.json', line: 3 },
  ],
  'during a commit says that the outcome is unknown': [
    withOutcome(new SeedError('x', { cause: new CommitInDoubt('x') }), 'Nothing was loaded.'),
    { code: 'SEED_COMMIT_UNKNOWN' },
  ],
};

for (const [behaviour, [error, expected]] of Object.entries(CASES)) {
  test(`an error ${behaviour}`, (t) => t.deepEqual(factsOf(error), factsOf(expected)));
}

test('a fault in the settings names the knexfile', (t) => {
  const error = t.throws(() => checkSettings({ prune: 1 }, 'knexfile.js'));
  t.like(error, { code: 'SEED_SETTINGS', file: 'knexfile.js' });
});

test('a malformed URL is a fault in the settings', (t) => {
  t.throws(() => configFromUrl('postgres://h:port/d'), { code: 'SEED_SETTINGS' });
});

test('an unknown app has the code of a usage error, but not its exit code', (t) => {
  const error = t.throws(() => findApp([{ name: 'blog' }], 'blgo'), { code: 'SEED_USAGE' });
  t.false(error instanceof UsageError);
});
