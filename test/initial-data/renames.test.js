import { migration, onEach, onSqlite, record } from '../support/project.js';
import { actions, assertSettled, INITIAL, ship, shop } from '../support/shop.js';

const KEEP = { initialData: 'keep-edits', prune: true };
const FREE = 'plan: [{ slug: free, title: Free }]';
const STARTER = 'plan: [{ slug: starter, $was: free, title: Free }]';
const slugs = (p) => p.rows('plan', 'id', 'slug');

for (const initialData of ['overwrite', 'keep-edits', 'insert-only']) {
  onEach(`$was renames a row in place under ${initialData}`, async (t, p) => {
    await ship(shop(p, { initialData, prune: true }), FREE);
    await p.sql("insert into account (name, plan_id) values ('ann', 1)", 'update plan set seats = 5');
    t.deepEqual(actions(await ship(p, STARTER, { dryRun: true })), ['change slug']);
    await p.seed('migrate');
    t.deepEqual(await p.rows('plan', 'id', 'slug', 'seats'), [[1, 'starter', 5]]);
    t.deepEqual(await p.column('account', 'plan_id'), [1]);
    await assertSettled(t, p);
  });

  onEach(`a row that someone makes under the old key is left alone under ${initialData}`, async (t, p) => {
    await ship(shop(p, { initialData }), FREE);
    await ship(p, STARTER);
    await p.sql("insert into plan (id, slug) values (9, 'free')");
    t.deepEqual((await p.api.migrate()).warnings, []);
    await p.sql('delete from plan where id = 1');
    await p.api.migrate();
    t.deepEqual(await p.sql('select slug from plan where id = 9'), [['free']]);
  });

  onEach(`a new record may take the old key under ${initialData}`, async (t, p) => {
    await ship(shop(p, { initialData, prune: true }), FREE);
    const yaml = 'plan: [{ slug: free }, { slug: starter, $was: free }]\naccount: [{ name: a, plan: [free] }]';
    const plan = await ship(p, yaml, { dryRun: true });
    t.deepEqual((await p.api.migrate()).initialData.models, plan.initialData.models);
    t.deepEqual(await p.sql('select slug from plan where id = 1'), [['starter']]);
    t.deepEqual(await p.sql('select slug from plan join account on plan_id = plan.id'), [['free']]);
    await assertSettled(t, p);
  });
}

onEach("a rename keeps people's edits, and a later change still lands", async (t, p) => {
  await ship(shop(p, KEEP), FREE);
  await p.sql("update plan set title = 'Theirs'");
  await ship(p, STARTER);
  await ship(p, 'plan: [{ slug: starter, title: Free, seats: 2 }]');
  t.deepEqual(await p.rows('plan', 'id', 'slug', 'title', 'seats'), [[1, 'starter', 'Theirs', 2]]);
});

onEach('a deleted row stays deleted through a rename, also once $was is gone', async (t, p) => {
  await ship(shop(p, KEEP), FREE);
  await p.sql('delete from plan');
  await ship(p, STARTER);
  await assertSettled(t, p);
  await ship(p, 'plan: [{ slug: starter }]');
  t.deepEqual(await slugs(p), []);
});

onEach('a key that someone has edited is a conflict', async (t, p) => {
  await ship(shop(p, KEEP), FREE);
  await p.sql("update plan set slug = 'theirs'");
  t.deepEqual(actions(await ship(p, STARTER)), ['conflict slug']);
  t.deepEqual(await slugs(p), [[1, 'theirs']]);
  await p.api.restore('plan');
  t.deepEqual(await slugs(p), [[1, 'starter']]);
});

onEach("a person's row that has the new key holds the rename back, or fails it under overwrite", async (t, p) => {
  await ship(shop(p, KEEP), FREE);
  await p.sql("insert into plan (id, slug) values (9, 'starter')");
  t.deepEqual(actions(await ship(p, STARTER)), ['conflict slug']);
  await assertSettled(t, p);
  await t.throwsAsync(shop(p).api.migrate(), { message: /yaml:1: .*\$was cannot rename the row/ });
  await p.sql('delete from plan where id = 9');
  await p.api.migrate();
  t.deepEqual(await slugs(p), [[1, 'starter']]);
});

onEach('keys shift along a chain once, and a database that skipped a release catches up', async (t, p) => {
  await ship(shop(p, KEEP), 'plan: [{ slug: a }, { slug: b }, { slug: x }]');
  await ship(p, 'plan: [{ slug: b, $was: a }, { slug: c, $was: b }, { slug: z, $was: [y, x] }]');
  t.deepEqual(await slugs(p), [
    [1, 'b'],
    [2, 'c'],
    [3, 'z'],
  ]);
  await assertSettled(t, p);
});

onEach('renames a row and its parent at once, and references by an old key still lead to it', async (t, p) => {
  await ship(shop(p, KEEP), `${FREE}\nperk: [{ plan: [free], slug: old }]`);
  const yaml = `${STARTER}\nperk: [{ plan: [starter], slug: new, $was: [free, old] }]\naccount: [{ name: a, plan: [free] }]`;
  t.deepEqual(actions(await ship(p, yaml, { dryRun: true })).sort(), ['add name plan', 'change slug', 'change slug']);
  await p.api.migrate();
  t.deepEqual(await p.rows('perk', 'id', 'plan_id', 'slug'), [[1, 1, 'new']]);
  await assertSettled(t, p);
  const fresh = await p.twin();
  await fresh.api.migrate();
  t.deepEqual(await fresh.column('account', 'plan_id'), [1]);
});

onSqlite("loaddata renames too, from Django's records and from a spreadsheet", async (t, p) => {
  await ship(shop(p), FREE);
  await p.load([record('plan', undefined, { slug: 'a', $was: 'free' })]);
  await p.load('slug,$was\nb,a\nc,\n', { name: 'plan.csv' });
  t.deepEqual(await slugs(p), [
    [1, 'b'],
    [2, 'c'],
  ]);
  const { warnings } = await p.load('plan: [{ slug: b, $was: c }]', { name: 'a.yaml' });
  t.regex(warnings[0], /so neither is renamed/);
});

onSqlite('beside "model", $was is the remark that it has always been', async (t, p) => {
  await ship(shop(p), FREE);
  const { warnings } = await p.load([{ model: 'plan', $was: 'free', fields: { slug: 'a' } }]);
  t.regex(warnings[0], /data.json:2: .*put it in "fields"/);
  t.is(await p.count('plan'), 2);
});

onSqlite('refuses a $was that no run could follow', async (t, p) => {
  await ship(shop(p), 'plan: [{ slug: a }, { slug: b }]');
  await p.sql('create table country (code text primary key)');
  const faults = {
    'plan: [{ slug: b, $was: a }, { slug: a, $was: b }]': /goes round in a circle/,
    'plan:\n- { slug: c, $was: a }\n- { slug: d, $was: a }': new RegExp(
      `:3: .*the record at ${INITIAL}:2 has the same`,
    ),
    'perk: [{ plan: [a], slug: x, $was: y }]': /does not fit the natural key of main.perk, which is \[slug, slug\]/,
    'country: [{ code: GB, $was: UK }]': /has no natural key. Change a primary key in a migration/,
  };
  for (const [yaml, message] of Object.entries(faults)) await t.throwsAsync(ship(p, yaml), { message });
  t.deepEqual(await slugs(p), [
    [1, 'a'],
    [2, 'b'],
  ]);
});

const REUSED = 'plan: [{ slug: starter, $was: free, stripe_id: s }, { slug: free, title: New }]';
const TAKE_STRIPE_ID = "insert into plan (slug, stripe_id) values ('mine', 's')";

for (const initialData of ['overwrite', 'keep-edits', 'insert-only']) {
  onEach(`a $was that is done takes no other row once its own has gone, under ${initialData}`, async (t, p) => {
    await ship(shop(p, { initialData }), FREE);
    await ship(p, REUSED);
    const [[id]] = await p.sql("select id from plan where slug = 'free'");
    await p.write({ 'migrations/0002.js': migration("delete from plan where slug = 'starter'") }).api.migrate();
    t.deepEqual(await p.sql(`select slug, title from plan where id = ${id}`), [['free', 'New']]);
    await assertSettled(t, p);
  });
}

onEach('a $was that found no row does not take the row that gets its old key', async (t, p) => {
  await shop(p, KEEP).api.migrate();
  await p.sql(TAKE_STRIPE_ID);
  await ship(p, REUSED);
  await p.api.migrate();
  t.deepEqual(await p.sql('select slug from plan order by id'), [['mine'], ['free']]);
});

onEach('a $was works again after a release that has undone it', async (t, p) => {
  await ship(shop(p, KEEP), FREE);
  await ship(p, STARTER);
  await ship(p, 'plan: [{ slug: free, $was: starter, title: Free }]');
  await ship(p, STARTER);
  t.deepEqual(await slugs(p), [[1, 'starter']]);
});

onEach('a deleted row stays deleted when its record moves along a chain', async (t, p) => {
  await ship(shop(p, KEEP), 'plan: [{ slug: a }, { slug: b }]');
  await p.sql("delete from plan where slug = 'a'");
  await p.api.migrate();
  await ship(p, 'plan: [{ slug: b, $was: a }, { slug: c, $was: b }]');
  t.deepEqual(await slugs(p), [[2, 'c']]);
  await assertSettled(t, p);
});

onEach('a reference to a reused key waits for its record, and does not lead to the renamed row', async (t, p) => {
  await ship(shop(p, KEEP), FREE);
  await p.sql(TAKE_STRIPE_ID);
  const plans = 'plan: [{ slug: starter, $was: free }, { slug: free, stripe_id: s }]';
  const plan = await ship(p, `${plans}\nperk: [{ plan: [free], slug: x }]\naccount: [{ name: a, plan: [free] }]`, {
    dryRun: true,
  });
  t.deepEqual((await p.api.migrate()).initialData.models, plan.initialData.models);
  t.deepEqual(await p.rows('perk'), []);
  t.deepEqual(await p.rows('account'), []);
});

for (const isSeen of [true, false]) {
  onEach(
    `an old deletion, ${isSeen ? 'seen' : 'unseen'}, holds back no record that takes an adopted row's key`,
    async (t, p) => {
      await ship(shop(p, { initialData: 'keep-edits' }), FREE);
      await p.sql('delete from plan');
      if (isSeen) await p.api.migrate();
      await p.sql("insert into plan (slug, title) values ('free', 'Free')", TAKE_STRIPE_ID);
      await p.api.migrate();
      await ship(p, 'plan: [{ slug: starter, $was: free }, { slug: free, stripe_id: s }]');
      await ship(p, 'plan: [{ slug: starter, $was: free }, { slug: free }]');
      t.deepEqual(await p.column('plan', 'slug'), ['free', 'mine', 'starter']);
      await assertSettled(t, p);
    },
  );
}

onEach("a deleted row stays deleted, though a person's row had its new key for a while", async (t, p) => {
  await ship(shop(p, KEEP), FREE);
  await p.sql('delete from plan', "insert into plan (slug, title) values ('starter', 'Mine')");
  await p.api.migrate();
  await ship(p, STARTER);
  await p.sql('delete from plan');
  await ship(p, 'plan: [{ slug: starter, title: Free }]');
  t.deepEqual(await slugs(p), []);
});

for (const initialData of ['overwrite', 'keep-edits']) {
  onEach(
    `a row that someone makes under the old key gets none of its references, under ${initialData}`,
    async (t, p) => {
      const referrers = 'account: [{ name: a, plan: [free] }]\nperk: [{ plan: [free], slug: x }]';
      await ship(shop(p, { initialData }), `${FREE}\n${referrers}`);
      await ship(p, `${STARTER}\n${referrers}`);
      await p.sql("insert into plan (id, slug) values (9, 'free')");
      await assertSettled(t, p);
      t.deepEqual(await p.column('account', 'plan_id'), [1]);
      t.deepEqual(await p.column('perk', 'plan_id'), [1]);
    },
  );

  onEach(`a new record's id takes over another record's row only with $was, under ${initialData}`, async (t, p) => {
    await ship(shop(p, { initialData }), 'plan: [{ slug: toys }]');
    const message = new RegExp(`:2: .*this pk belongs to the row of the record at ${INITIAL}:3.*\\$was`);
    await t.throwsAsync(ship(p, 'plan:\n- { id: 1, slug: garden }\n- { slug: toys }'), { message });
    t.deepEqual(await slugs(p), [[1, 'toys']]);

    await ship(p, 'plan:\n- { id: 1, slug: garden, $was: toys }\n- { slug: toys }');
    t.deepEqual(await p.sql('select slug from plan order by id'), [['garden'], ['toys']]);
    await assertSettled(t, p);
  });
}
