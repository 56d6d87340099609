import { onEach, onSqlite } from '../support/project.js';
import { actions, assertSettled, linksOf, ship, shop } from '../support/shop.js';

const withPolicies = (p, initialData, fieldPolicies) => shop(p, { models: { plan: { initialData, fieldPolicies } } });
const pro = (fields) =>
  `feature: [{ slug: a }, { slug: b }, { slug: c }, { slug: d }]\nplan: [{ slug: pro, ${fields} }]`;

const EXCEPTIONS = {
  'keep-edits': { seats: 'overwrite' },
  overwrite: { title: 'keep-edits' },
  'insert-only': { seats: 'overwrite', title: 'keep-edits' },
};

for (const [initialData, fieldPolicies] of Object.entries(EXCEPTIONS)) {
  onEach(`one field follows the fixture while people own another, under ${initialData}`, async (t, p) => {
    await ship(withPolicies(p, initialData, fieldPolicies), pro('title: One, seats: 1'));
    await ship(p, pro('title: Two, seats: 1'));
    t.deepEqual(await p.column('plan', 'title'), ['Two']);
    await p.sql("update plan set title = 'Theirs', seats = 7");
    t.deepEqual(actions(await ship(p, pro('title: Three, seats: 2'))), ['change seats', 'conflict title']);
    t.deepEqual(await p.rows('plan', 'title', 'seats'), [['Theirs', 2]]);
    await assertSettled(t, p);
    await p.api.migrate({ force: true });
    t.deepEqual(await p.column('plan', 'title'), ['Three']);
  });
}

onEach('a salted hash is set once, also under --force', async (t, p) => {
  const account = {
    fieldPolicies: { password: 'insert-only' },
    convert: { password: (text) => `${text}${Math.random()}` },
  };
  await ship(shop(p, { models: { account } }), 'account: [{ name: ann, password: a }]');
  const first = await p.column('account', 'password');
  t.is((await p.api.migrate({ force: true })).initialData.rows[0].reason, 'the field is insert-only');
  t.deepEqual(await p.column('account', 'password'), first);
  await assertSettled(t, p);
});

onEach("a field's policy does not reach into a person's row", async (t, p) => {
  await withPolicies(p, 'keep-edits', { seats: 'overwrite' }).api.migrate();
  await p.sql("insert into plan (slug, seats) values ('pro', 7)");
  t.deepEqual(actions(await ship(p, pro('seats: 2'))), ['conflict seats']);
});

onEach("overwrite takes over a row that was there, but for a field that is people's", async (t, p) => {
  await withPolicies(p, 'overwrite', { title: 'keep-edits', stripe_id: 'keep-edits' }).api.migrate();
  await p.sql("insert into plan (slug, title) values ('pro', 'Theirs')");
  await ship(p, pro('title: Ours, stripe_id: x, seats: 2, features: [[a]]'));
  t.deepEqual(await p.rows('plan', 'title', 'stripe_id', 'seats'), [['Theirs', 'x', 2]]);
  t.deepEqual(await linksOf(p, 'pro'), ['a']);
  await assertSettled(t, p);
});

for (const initialData of ['overwrite', 'keep-edits']) {
  onEach(`merge follows the fixture link by link under ${initialData}`, async (t, p) => {
    await ship(withPolicies(p, initialData, { features: 'merge' }), pro('features: [[a], [b]]'));
    await p.sql('insert into plan_features values (1, 3)', 'delete from plan_features where feature_id = 2');
    t.deepEqual(actions(await p.api.migrate()), ['keep features']);
    const { initialData: plan } = await ship(p, pro('features: [[b], [d]]'), { dryRun: true });
    t.like(plan.rows[0].fields[0], { linked: [{ slug: 'd' }], unlinked: [{ slug: 'a' }] });
    await p.api.migrate();
    t.deepEqual(await linksOf(p, 'pro'), ['c', 'd']);
    await assertSettled(t, p);
    await p.seed('migrate', '--check', '--strict');

    // A link that the fixture drops and then gives again is a new grant.
    await ship(p, pro('features: [[d]]'));
    await ship(p, pro('features: [[d], [b]]'));
    t.deepEqual(await linksOf(p, 'pro'), ['b', 'c', 'd']);
    await p.api.restore('plan', { fields: ['features'] });
    t.deepEqual(await linksOf(p, 'pro'), ['b', 'd']);
  });
}

onEach("a handler that sets a column does not make a person's edit its own", async (t, p) => {
  withPolicies(p, 'overwrite', { title: 'keep-edits' }).write({
    'management.js': `import { onPostMigrate } from 'postmigrate';
      onPostMigrate('*', ({ knex }) => knex.raw('update plan set title = trim(title)'));`,
  });
  await ship(p, pro('title: One'));
  await p.sql("update plan set title = 'Theirs'");
  await p.api.migrate();
  await ship(p, pro('title: Two'));
  t.deepEqual(await p.column('plan', 'title'), ['Theirs']);
});

onSqlite('refuses a policy for no field, and merge for a column', async (t, p) => {
  const { message } = await t.throwsAsync(
    withPolicies(p, 'overwrite', { titel: 'overwrite', seats: 'merge' }).api.migrate(),
  );
  t.regex(message, /fieldPolicies: there is no field "titel". Did you mean "title"/);
  t.regex(message, /"merge" is for a many-to-many list, and "seats" is a column/);
});
