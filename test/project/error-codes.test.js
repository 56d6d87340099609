import test from 'ava';
import { SeedError, UsageError } from '../../src/errors/seed-error.ts';
import { toSeedError } from '../../src/project/error-codes.ts';
import { onSqlite } from '../support/project.js';
import { filledBlog } from '../support/schemas.js';

test("an error from elsewhere gets the command's code, and is kept as the cause", (t) => {
  const cause = new TypeError('no luck');
  const error = toSeedError(cause, 'SEED_DUMP');
  t.true(error instanceof SeedError);
  t.like(error, { message: 'no luck', code: 'SEED_DUMP' });
  t.is(error.cause, cause);
});

test("an error with no code of its own gets the command's, and keeps its place", (t) => {
  const error = toSeedError(new SeedError('no luck', { file: 'a.json', line: 3 }), 'SEED_FIXTURE');
  t.like(error, { message: 'no luck', code: 'SEED_FIXTURE', file: 'a.json', line: 3 });
});

test('an error with a code of its own stays as it is', (t) => {
  const error = new UsageError('no luck');
  t.is(toSeedError(error, 'SEED_DUMP'), error);
});

for (const [what, code, call] of [
  ['a missing argument', 'SEED_USAGE', (api) => api.modeler([])],
  ['an unknown recipe', 'SEED_USAGE', (api) => api.customDump('nope', [1])],
  ['an unknown script', 'SEED_USAGE', (api) => api.runscript(['nope'])],
  ['a key with no row', 'SEED_DUMP', (api) => api.dumpObject('blog.tag', { pks: [99] })],
  ['a missing fixture', 'SEED_FIXTURE', (api) => api.mergeFixtures(['nope.json'])],
]) {
  onSqlite(`${what} is ${code}`, async (t, p) => {
    await filledBlog(p);
    await t.throwsAsync(call(p.api), { instanceOf: SeedError, code });
  });
}

onSqlite('a project with no connection is SEED_SETTINGS', async (t, p) => {
  p.write({ 'knexfile.js': "export default { client: 'pg' };" });
  await t.throwsAsync(p.api.status(), { code: 'SEED_SETTINGS', message: /gives no connection/ });
});
