import path from 'node:path';
import { createTestDatabase } from '../../src/testing/index.ts';
import { migration, onEach, onSqlite } from '../support/project.js';
import { assertSettled, INITIAL, shop } from '../support/shop.js';

const environments = {
  development: { fixtures: ['demo'] },
  staging: { fixtures: ['demo'] },
  production: { protected: true },
};

const project = (p, settings) =>
  shop(p, { environments, ...settings }).write({
    [INITIAL]: 'plan: [{ slug: pro }]\naccount: [{ name: admin }]',
    'seeds/demo.yaml': 'account: [{ name: demo, plan: [pro] }]',
  });
const names = (p) => p.column('account', 'name');
const nameOf = (p) =>
  p.backend === 'sqlite3' ? path.basename(p.database.config.connection.filename) : new URL(p.url).pathname.slice(1);

onEach('no environment means no extra rows, and an unknown name is an error', async (t, p) => {
  const { code, stderr } = await project(p).attempt('migrate', '--env', 'stagin');
  t.is(code, 1);
  t.regex(stderr, /seed.environments has no "stagin". Did you mean "staging"/);
  t.deepEqual(await p.tables({ own: true }), []);
  await p.seed('migrate');
  t.deepEqual(await names(p), ['admin']);
});

onSqlite('the name is --env, else SEED_ENV, else NODE_ENV, else the remembered one', async (t, p) => {
  await project(p).seed('migrate', '--env', 'development');
  const chosen = async (env, ...args) =>
    JSON.parse((await p.start(['status', '--json', ...args], { env }).done).stdout).environment.name;
  t.is(await chosen({ SEED_ENV: 'staging', NODE_ENV: 'staging' }, '--env', 'production'), 'production');
  t.is(await chosen({ SEED_ENV: 'staging', NODE_ENV: 'production' }), 'staging');
  t.is(await chosen({ NODE_ENV: 'production' }), 'production');
  t.is(await chosen({}), 'development');
  t.regex((await p.seed('status')).stdout, /^Environment: development\n[^]*seeds\/demo.yaml {2}loaded by migrate/m);
});

onEach('a run in another environment writes nothing until it switches, and then adds and prunes', async (t, p) => {
  await project(p).seed('migrate', '--env', 'production');
  p.write({ 'migrations/0002.js': migration('create table later (id integer)', 'drop table later') });
  const before = await p.snapshot({ own: true });
  for (const args of [
    ['migrate'],
    ['migrate', '--fake'],
    ['migrate', '--check'],
    ['loaddata', 'demo'],
    ['flush'],
    ['pull'],
  ]) {
    const { code, stderr } = await p.attempt(...args, '--env', 'staging');
    t.is(code, 1);
    t.regex(stderr, /is in the environment "production", and this run is in "staging".*--switch-env/);
  }
  t.regex((await p.attempt('migrate', '--env', 'staging', '--switch-env')).stderr, /leaving it needs --confirm/);
  await p.seed('migrate', '--env', 'staging', '--switch-env', '--dry-run');
  t.deepEqual(await p.snapshot({ own: true }), before);

  await p.seed('migrate', '--env', 'staging', '--switch-env', '--confirm', nameOf(p));
  t.deepEqual(await names(p), ['admin', 'demo']);
  await assertSettled(t, p);
  await p.seed('migrate', '--env', 'development', '--switch-env');
  t.deepEqual(await names(p), ['admin', 'demo']);

  // Only the environment's own rows go, since nothing asks for pruning.
  p.write({ [INITIAL]: 'plan: [{ slug: pro }]' });
  t.regex((await p.seed('migrate', '--env', 'production', '--switch-env')).stderr, /1 pruned/);
  t.deepEqual(await names(p), ['admin']);
  await assertSettled(t, p);
});

onSqlite('a switch prunes what a module gave the old environment, and spares what is in use', async (t, p) => {
  project(p).write({
    'seeds/initial_data/more.fixture.js': `export default ({ env }) =>
      ({ plan: env === 'staging' ? [{ slug: 'used' }, { slug: 'unused' }] : [] });`,
  });
  await p.seed('migrate', '--env', 'staging');
  await p.sql("insert into account (name, plan_id) select 'ann', id from plan where slug = 'used'");
  await p.seed('migrate', '--env', 'production', '--switch-env');
  t.deepEqual(await p.column('plan', 'slug'), ['pro', 'used']);
});

onSqlite('a row that an environment only amends is not its own', async (t, p) => {
  project(p).write({ 'seeds/demo.yaml': 'plan: [{ slug: pro, title: Demo }]' });
  await p.seed('migrate', '--env', 'staging');
  t.deepEqual(await p.column('plan', 'title'), ['Demo']);
  await p.write({ [INITIAL]: '[]' }).seed('migrate', '--env', 'production', '--switch-env');
  t.is(await p.count('plan'), 1);
});

const GUARDED = [['flush'], ['reset', 'main'], ['loaddata', 'demo'], ['runscript', 'job'], ['migrate', 'main', 'zero']];

onEach('a protected database must be named for what could lose rows', async (t, p) => {
  project(p).write({ 'scripts/job.js': "export const run = (knex) => knex('account').delete();" });
  await p.seed('migrate', '--env', 'production');
  await p.sql("insert into account (name) values ('ann')");
  const before = await p.snapshot({ own: true });
  for (const args of [...GUARDED, ['migrate', 'main', 'zero', '--fake']]) {
    const { code, stderr } = await p.attempt(...args, '--no-input');
    t.is(code, 1);
    t.true(stderr.includes(`needs --confirm ${nameOf(p)}.`), stderr);
  }
  t.regex((await p.attempt('flush', '--confirm', 'other')).stderr, /--confirm names "other", but this is the/);
  await t.throwsAsync(p.api.flush(), { code: 'SEED_ENVIRONMENT' });
  await t.throwsAsync(p.api.reset(['main']), { code: 'SEED_ENVIRONMENT' });
  await p.seed('loaddata', 'demo', '--dry-run');
  t.deepEqual(await p.snapshot({ own: true }), before);
  for (const args of GUARDED) await p.seed(...args, '--confirm', nameOf(p));
  t.deepEqual(await p.tables(), []);
});

onSqlite('files without the setting still migrate, and the database stays protected', async (t, p) => {
  await project(p).seed('migrate', '--env', 'production');
  project(p, { environments: undefined });
  t.regex((await p.seed('migrate')).stderr, /seed.environments is not set/);
  t.regex((await p.attempt('loaddata', 'demo')).stderr, /protected/);
  await p.seed('migrate', '--switch-env', '--confirm', nameOf(p));
  t.deepEqual((await p.api.loaddata(['demo'])).warnings, []);
});

onSqlite('a remembered name that the settings have lost is an error', async (t, p) => {
  await project(p).seed('migrate', '--env', 'staging');
  await t.throwsAsync(project(p, { environments: { qa: {} } }).api.migrate(), { message: /remembers that name/ });
  await p.seed('migrate', '--env', 'qa', '--switch-env');
  t.deepEqual(await names(p), ['admin']);
});

onEach('check tries every environment', async (t, p) => {
  const broken = { ...environments, qa: { fixtures: ['demo', 'qa'] }, typo: { fixtures: ['dmeo'] } };
  project(p, { environments: broken }).write({ 'seeds/qa.yaml': 'account:\n  - { name: qa, plan: [gone] }' });
  const { faults } = await p.api.check();
  t.is(faults.length, 2);
  t.regex(faults[0], /^seeds\/qa.yaml:2: .*does not exist. That is in the environment "qa".$/);
  t.regex(faults[1], /environments\["typo"\].fixtures: there is no fixture "dmeo". Did you mean "demo"/);
});

onSqlite("refuses an environment's fixture that every environment would get", async (t, p) => {
  project(p).write({ 'seeds/initial_data/demo.yaml': '[]' });
  shop(p, { environments: { staging: { fixtures: ['initial_data/demo'] } } });
  t.regex((await p.attempt('migrate', '--env', 'staging')).stderr, /every environment would get it/);
  project(p).write({ 'seeds/initial_data/demo.yaml': '$requires: [../demo]' });
  t.regex(
    (await p.attempt('migrate', '--env', 'production')).stderr,
    /seeds\/demo.yaml is part of initial_data or is required/,
  );
  t.regex((await p.api.check()).faults[0], /every environment would get it/);
});

onSqlite("another environment's fixture is not taken for misnamed initial data", async (t, p) => {
  shop(p, { environments: { staging: { fixtures: ['initial_data.staging'] } } });
  p.write({ 'seeds/initial_data.staging.yaml': 'plan: [{ slug: a }]' });
  t.deepEqual((await p.api.migrate()).warnings, []);
  t.is(await p.count('plan'), 0);
});

onSqlite('handlers get the environment, also the remembered one', async (t, p) => {
  project(p).write({
    'management.js': `import { onPostMigrate, onPreMigrate } from 'postmigrate';
      onPreMigrate('*', ({ env }) => console.log(env));
      onPostMigrate('*', ({ env }) => console.log(env));`,
  });
  t.is((await p.seed('migrate')).stdout, 'undefined\nundefined\n');
  await p.seed('migrate', '--env', 'staging');
  t.is((await p.seed('migrate')).stdout, 'staging\nstaging\n');
});

onSqlite("a test database has its environment's rows, and no protection against its own fixtures", async (t, p) => {
  project(p);
  const cases = [
    [{ env: 'staging' }, 2],
    [{ env: 'production' }, 1],
    [{ env: 'production', fixtures: ['demo'] }, 2],
  ];
  for (const [options, count] of cases) {
    const db = await createTestDatabase({ cwd: p.dir, ...options });
    const accounts = await db.knex('account');
    await db.close();
    t.is(accounts.length, count);
  }
});

onSqlite('a switch prunes also where the new environment has no fixture at all', async (t, p) => {
  shop(p).configure({ environments }).write({ 'seeds/demo.yaml': 'account: [{ name: demo }]' });
  await p.seed('migrate', '--env', 'staging');
  await p.seed('migrate', '--env', 'production', '--switch-env');
  t.deepEqual(await names(p), []);
});
