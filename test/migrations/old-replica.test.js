import { migration, on, onEach, onSqlite, record } from '../support/project.js';
import { creating, twoApps } from '../support/schemas.js';

const plans = (...slugs) => slugs.map((slug, i) => record('plan', i + 1, { slug }));
const view = (columns) =>
  `-- seed:run on-change\ncreate view offers as select ${columns} from plan;\n-- seed:down\ndrop view offers;`;
const FIRST = { 'seeds/initial_data.json': plans('free'), 'sql/plan.sql': view('id') };
const SECOND = { 'seeds/initial_data.json': plans('starter', 'pro'), 'sql/plan.sql': view('id, slug') };
const withPlans = (p, settings = {}) =>
  p
    .configure({ prune: true, ...settings })
    .write({ 'migrations/1.js': creating(p, 'create table plan (id integer primary key, slug varchar(20))') });
const everything = (p) => p.snapshot({ own: true });

/** Installs two releases, and leaves the first one's files in place. */
async function oldReplica(p) {
  await withPlans(p, { release: 9 }).write(FIRST).api.migrate();
  await withPlans(p, { release: '10' }).write(SECOND).api.migrate();
  return withPlans(p, { release: '9' }).write(FIRST);
}

onEach('a lower release changes nothing, and every command says so', async (t, p) => {
  await oldReplica(p);
  const before = await everything(p);
  for (const args of [['migrate'], ['migrate', '--check', '--strict'], ['status']]) {
    const { stderr } = await p.seed(...args);
    t.regex(stderr, /has seen release 10, and this is release 9.*skips .* of main.*--allow-downgrade/);
  }
  t.like(await p.api.migrate({ dryRun: true }), { skippedApps: ['main'], aheadApps: ['main'], upToDate: true });
  t.like((await p.api.status()).apps, [{ ahead: true, hooks: [{ state: 'skipped' }] }]);
  t.deepEqual(await everything(p), before);
  t.deepEqual(await p.column('offers', 'slug'), ['pro', 'starter']);
});

onEach('a downgrade installs and prunes, and lowers the release', async (t, p) => {
  await (await oldReplica(p)).seed('migrate', '--allow-downgrade');
  t.deepEqual(await p.rows('plan'), [[1, 'free']]);
  t.deepEqual(await p.rows('offers'), [[1]]);
  t.like(await p.api.migrate(), { aheadApps: [], warnings: [] });
});

onEach('a later migration keeps an old replica from a table that was renamed', async (t, p) => {
  const hook = "insert into plan values (7, 'hook');";
  await withPlans(p)
    .write({ ...FIRST, 'sql/plan.sql': hook })
    .api.migrate();
  await p
    .write({
      'migrations/2.js': migration(['alter table plan rename to tier', 'create table plan (code integer)']),
      'seeds/initial_data.json': [record('tier', 1, { slug: 'starter' })],
      'sql/plan.sql': null,
      'sql/tier.sql': hook,
    })
    .api.migrate();
  const before = await everything(p);
  p.write({ ...FIRST, 'sql/plan.sql': hook, 'sql/tier.sql': null, 'migrations/2.js': null });
  const { warnings } = await p.api.migrate();
  t.regex(warnings[0], /has had main.2, from a later release/);
  t.deepEqual(await everything(p), before);
});

onSqlite('an old replica leaves it to the new release to follow what knex has done', async (t, p) => {
  await withPlans(p).write({ 'sql/plan.sql': "insert into plan values (7, 'hook');" }).api.migrate();
  await p.sql('alter table plan rename to tier', "insert into knex_migrations (name, batch) values ('2.js', 2)");
  const before = await everything(p);
  await p.api.migrate();
  t.deepEqual(await everything(p), before);
});

onEach('a downgrade past a migration installs the data, and prunes', async (t, p) => {
  await withPlans(p)
    .write({ ...SECOND, 'migrations/2.js': migration([]) })
    .api.migrate();
  await p.write({ ...FIRST, 'migrations/2.js': null }).api.migrate({ allowDowngrade: true });
  t.deepEqual(await p.rows('plan'), [[1, 'free']]);
});

onEach('only the app with a later migration is skipped, with what needs it', async (t, p) => {
  const order = (pk, fields) => record('shop.order', pk, fields);
  const first = {
    'seeds/auth/initial_data.json': [record('auth.user', 1, { name: 'ann' })],
    'seeds/shop/initial_data.json': [order(1, { note: 'a', user: ['ann'] })],
  };
  twoApps(p, { prune: true, models: { 'auth.user': { naturalKey: ['name'] } } });
  await p.write(first).api.migrate();
  await twoApps(p, { prune: true })
    .write({
      'migrations/auth/0003.js': migration("update auth_user set name = 'anne'"),
      'seeds/auth/initial_data.json': [record('auth.user', 1, { name: 'anne' })],
      'seeds/shop/initial_data.json': [order(1, { note: 'a', user: 1 }), order(2, { note: 'later' })],
    })
    .api.migrate();
  p.write({
    ...first,
    'migrations/auth/0003.js': null,
    'seeds/shop/initial_data.json': [order(1, { note: 'a', user: ['ann'] }), order(3, { note: 'own' })],
    'sql/shop/order.sql': "insert into auth_user (name) values ('hook');",
  });
  t.like(await p.api.migrate(), { aheadApps: ['auth'], hooks: [] });
  t.deepEqual(await p.column('auth_user', 'name'), ['anne']);
  t.deepEqual(await p.column('shop_order', 'note'), ['a', 'later', 'own']);
  t.is((await p.attempt('migrate', '--check')).code, 0);
});

onSqlite("another app's record may name a row by a column that the later release renamed", async (t, p) => {
  twoApps(p, { models: { 'auth.user': { naturalKey: ['name'] } } }).write({
    'seeds/auth/initial_data.json': [record('auth.user', 1, { name: 'ann' })],
    'seeds/shop/initial_data.json': [record('shop.order', 1, { user: ['ann'] })],
  });
  await p.api.migrate();
  await p.sql(
    'alter table auth_user rename column name to login',
    "insert into seed_migrations values ('auth', '0003', 9, '')",
  );
  for (const dryRun of [true, false]) t.like(await p.api.migrate({ dryRun }), { aheadApps: ['auth'], upToDate: true });
});

onSqlite('a lower release skips the fixtures that belong to no app', async (t, p) => {
  const release = (number, slug) =>
    p
      .configure({ apps: ['blog'], fixtureDirs: ['data'], release: number })
      .write({ 'data/initial_data.json': plans(slug) });
  await p.sql('create table plan (id integer primary key, slug text)');
  await release(2, 'new').api.migrate();
  await release(1, 'old').api.migrate();
  t.deepEqual(await p.column('plan', 'slug'), ['new']);
});

onSqlite('the rows of an app that a later release added are not pruned', async (t, p) => {
  await twoApps(p, { prune: true })
    .write({ 'seeds/shop/initial_data.json': [record('shop.order', 1)] })
    .api.migrate();
  await p.configure({ apps: ['auth'], prune: true }).api.migrate();
  t.is(await p.count('shop_order'), 1);
});

onEach('a release counts as seen though its run fails, but not after a dry run', async (t, p) => {
  await withPlans(p, { release: 1 }).api.migrate();
  await withPlans(p, { release: 3 }).api.migrate({ dryRun: true });
  await t.throwsAsync(
    withPlans(p, { release: 2 })
      .write({ 'migrations/2.js': migration('nonsense') })
      .api.migrate(),
  );
  const { warnings } = await withPlans(p, { release: 1 }).write({ 'migrations/2.js': null }).api.migrate();
  t.regex(warnings[0], /has seen release 2,/);
});

on('mysql', 'an old replica starts beside a half-applied migration, and leaves its mark', async (t, p) => {
  await oldReplica(p);
  await p.sql(`insert into seed_meta values ('interrupted', '{"file":"migrations/2.js","fake":"x"}')`);
  await p.api.migrate();
  await t.throwsAsync(withPlans(p, { release: 10 }).api.migrate(), { code: 'SEED_HALF_APPLIED' });
});

onSqlite('a run with no release goes ahead with a warning, and a downgrade forgets the number', async (t, p) => {
  withPlans(await oldReplica(p));
  t.regex((await p.api.migrate()).warnings[0], /has seen release 10, but seed.release is not set/);
  t.deepEqual(await p.column('plan', 'slug'), ['free']);
  await p.api.migrate({ allowDowngrade: true });
  t.deepEqual((await p.api.migrate()).warnings, []);
});

onSqlite('refuses a release that is not a number', async (t, p) => {
  for (const release of ['1.10', 'abc', '', -1, true]) {
    const { stderr } = await p.configure({ release }).attempt('migrate');
    t.regex(stderr, /seed.release must be a number/);
  }
});

onSqlite('an old replica does not apply what a later release squashed', async (t, p) => {
  await p.write({ 'migrations/2_squashed.js': creating(p, 'create table plan (id integer)') }).api.migrate();
  withPlans(p).write({ 'migrations/2_squashed.js': null });
  t.like(await p.api.migrate(), { migrations: [], aheadApps: ['main'] });
});

onSqlite('an old replica does not apply what a later release rolled back', async (t, p) => {
  withPlans(p, { release: 2 }).write({ 'migrations/2.js': creating(p, 'create table extra (id integer)') });
  await p.api.migrate();
  await p.api.migrate({ app: 'main', target: '1' });
  await withPlans(p, { release: 1 }).api.migrate();
  t.deepEqual(await p.tables(), ['plan']);
});

onSqlite('the release that squashes its migrations is no old replica', async (t, p) => {
  await withPlans(p)
    .write({ 'migrations/2.js': migration([]) })
    .api.migrate();
  p.write({ 'migrations/0_squashed.js': p.read('migrations/1.js'), 'migrations/1.js': null, 'migrations/2.js': null });
  await p.api.migrate({ fake: true });
  await p.write(FIRST).api.migrate();
  t.is(await p.count('plan'), 1);
});

onSqlite('a migration from a merged branch is a later one, though it sorts early', async (t, p) => {
  await withPlans(p).api.migrate();
  await p.write({ 'migrations/0.js': migration([]) }).api.migrate();
  t.like(await p.write({ 'migrations/0.js': null }).api.migrate(), { aheadApps: ['main'] });
});

onSqlite("an old replica's handlers run, cannot stop it, and leave new tables unannounced", async (t, p) => {
  const handler = (body) => ({
    'management.js': `import { onPostMigrate } from 'postmigrate';\nonPostMigrate('main', ({ createdModels }) => { ${body} });`,
  });
  withPlans(p, { release: 2 }).write(handler("throw new Error('got ' + createdModels.length);"));
  t.is((await p.attempt('migrate')).code, 1);
  t.regex((await withPlans(p, { release: 1 }).seed('migrate')).stderr, /Warning: .*failed: got 0/);
  withPlans(p, { release: 2 }).write(handler('console.log(createdModels.join());'));
  t.is((await p.seed('migrate')).stdout, 'main.plan\n');
});

onEach('an old replica refuses to flush, reset or roll back, unless it is a downgrade', async (t, p) => {
  await oldReplica(p);
  const refusal = { message: /has seen release 10.*--allow-downgrade. Nothing was changed/ };
  await t.throwsAsync(p.api.flush(), refusal);
  await t.throwsAsync(p.api.reset(['main']), refusal);
  await t.throwsAsync(p.api.migrate({ app: 'main', target: 'zero' }), refusal);
  await p.seed('flush', '--no-input', '--allow-downgrade');
  t.deepEqual(await p.column('plan', 'slug'), ['free']);
});
