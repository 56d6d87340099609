import test from 'ava';
import { cannotConnectError } from '../../src/backends/connection-errors.ts';
import { Database } from '../../src/backends/database.ts';
import { CommitInDoubt, isInDoubt, SeedError, withOutcome } from '../../src/errors/seed-error.ts';
import { on } from '../support/project.js';

/** A database that is never connected to. */
async function openDatabase(t) {
  const database = await Database.open({ client: 'pg', connection: { host: 'localhost', database: 'shop' } });
  t.teardown(() => database.close());
  return database;
}

async function explainAfterStop(t, error, reason) {
  const database = await openDatabase(t);
  return database.stoppable(AbortSignal.abort(reason), () => Promise.resolve(database.explain(error)));
}

const disconnect = () => new Error('select 1 - Connection terminated');
const brokenCommit = () => new CommitInDoubt('Connection terminated', { cause: disconnect() });

test('an error that is no stop and no lost connection stays as it is', async (t) => {
  const database = await openDatabase(t);
  const error = new Error('syntax error');
  t.is(database.explain(error), error);
});

test('a lost connection is reported once, without the statement', async (t) => {
  const database = await openDatabase(t);
  const explained = database.explain(disconnect());
  t.is(explained.code, 'SEED_CONNECTION');
  t.regex(explained.message, /^The connection to the PostgreSQL database "shop" .* was lost: Connection terminated\.$/);
  t.is(database.explain(explained), explained);
});

test('a connection that is lost during a commit leaves the outcome in doubt', async (t) => {
  const database = await openDatabase(t);
  const explained = database.explain(brokenCommit());
  t.true(isInDoubt(explained));
  t.is(explained.code, 'SEED_COMMIT_UNKNOWN');
});

test('a stop replaces the error that it caused', async (t) => {
  const explained = await explainAfterStop(t, disconnect());
  t.like(explained, { message: 'Interrupted.', code: 'SEED_INTERRUPTED' });
  t.false(isInDoubt(explained));
});

test('a stop keeps a reason of our own', async (t) => {
  const reason = new SeedError('The lock was lost.', { code: 'SEED_LOCK' });
  t.is(await explainAfterStop(t, disconnect(), reason), reason);
});

test('a stop during a commit is never called a rollback', async (t) => {
  const explained = await explainAfterStop(t, new Error('wrapped', { cause: brokenCommit() }));
  t.true(isInDoubt(explained));
  t.like(withOutcome(explained, 'Nothing was loaded.'), {
    code: 'SEED_COMMIT_UNKNOWN',
    message: 'Interrupted.\nThat was during the commit, so either all of the work was saved or none.',
  });
});

test("a driver's error that holds the password is neither shown nor kept", (t) => {
  const password = 'correct-horse';
  const error = cannotConnectError(new Error(`bad ${password}`), { description: 'it', password, advice: '' });
  t.is(error.code, 'SEED_CONNECTION');
  t.false(error.message.includes(password));
  t.is(error.cause, undefined);
});

on(['postgresql', 'mysql'], 'says how to create a database that does not exist', async (t, p) => {
  const url = new URL(p.url);
  url.pathname += '_absent';
  const { code, stderr } = await p.attempt('migrate', '--url', url.href);
  t.is(code, 1);
  t.regex(stderr, /create the database first: create database ["`]\w+_absent["`];/);
});

on(['postgresql', 'mysql'], 'says what to do about a database that the user has no rights on', async (t, p) => {
  const url = await p.user();
  if (p.backend === 'postgresql') await p.sql(`revoke connect on database ${p.database.name} from public`);
  const { stderr } = await p.attempt('status', '--url', url);
  t.regex(stderr, /\nCheck the database's name. If it is right, .*grant the user/);
  if (p.backend !== 'mysql') return;
  await p.sql(.../CREATE DATABASE.*(?=;)/.exec(stderr)[0].split('; '));
  await p.seed('status', '--url', url);
});
