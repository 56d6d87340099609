import { onEach, onSqlite } from '../support/project.js';
import { actions, assertSettled, ship, shop } from '../support/shop.js';

const KEEP = { initialData: 'keep-edits', prune: true };
const FREE = 'plan: [{ slug: free }]';
const STARTER = 'plan: [{ slug: starter, $was: free }]';
const slugs = (p) => p.rows('plan', 'id', 'slug');

async function shipInTurn(p, ...releases) {
  for (const yaml of releases) await ship(p, yaml);
}

for (const initialData of ['overwrite', 'keep-edits', 'insert-only']) {
  onEach(`rolling back a $was renames the row back under ${initialData}, and it can land again`, async (t, p) => {
    await shipInTurn(shop(p, { initialData, prune: true }), FREE, STARTER);
    await p.sql("insert into account (name, plan_id) values ('ann', 1)");
    t.deepEqual(actions(await ship(p, FREE, { dryRun: true })), ['change slug']);
    await p.seed('migrate');
    t.deepEqual(await slugs(p), [[1, 'free']]);
    await assertSettled(t, p);

    await ship(p, STARTER);
    t.deepEqual(await slugs(p), [[1, 'starter']]);
    t.deepEqual(await p.column('account', 'plan_id'), [1]);
  });
}

onEach('reverts a row together with its parent, and keeps the references to both', async (t, p) => {
  const first = `${FREE}\nperk: [{ plan: [free], slug: old }]`;
  await shipInTurn(
    shop(p, KEEP),
    first,
    `${STARTER}\nperk: [{ plan: [starter], slug: new, $was: [free, old] }]`,
    first,
  );
  t.deepEqual(await slugs(p), [[1, 'free']]);
  t.deepEqual(await p.rows('perk', 'id', 'plan_id', 'slug'), [[1, 1, 'old']]);
  await assertSettled(t, p);
});

onEach('reverts keys that have shifted along a chain', async (t, p) => {
  const first = 'plan: [{ slug: a }, { slug: b }]';
  await shipInTurn(shop(p, KEEP), first, 'plan: [{ slug: b, $was: a }, { slug: c, $was: b }]', first);
  t.deepEqual(await slugs(p), [
    [1, 'a'],
    [2, 'b'],
  ]);
  await assertSettled(t, p);
});

onSqlite('reverts the second of two renames', async (t, p) => {
  await shipInTurn(shop(p, KEEP), FREE, STARTER, 'plan: [{ slug: basic, $was: [free, starter] }]', STARTER);
  t.deepEqual(await slugs(p), [[1, 'starter']]);
  await assertSettled(t, p);
});

onSqlite('a deleted row stays deleted through the rollback', async (t, p) => {
  await shipInTurn(shop(p, KEEP), FREE, STARTER);
  await p.sql('delete from plan');
  await ship(p, FREE);
  await assertSettled(t, p);
  t.deepEqual(await slugs(p), []);
});

onSqlite('a key that someone has edited since stays a conflict', async (t, p) => {
  await shipInTurn(shop(p, KEEP), FREE, STARTER);
  await p.sql("update plan set slug = 'theirs'");
  t.deepEqual(actions(await ship(p, FREE)), ['conflict slug']);
  await assertSettled(t, p);
  t.deepEqual(await slugs(p), [[1, 'theirs']]);
});

const STILL_WANTED = {
  'its natural key': ['{ slug: starter }', 'starter'],
  'its primary key': ['{ id: 1, slug: basic }', 'basic'],
  'a $was': ['{ slug: basic, $was: starter }', 'basic'],
};

for (const [way, [record, slug]] of Object.entries(STILL_WANTED)) {
  onSqlite(`the old key makes a new row while a record wants the renamed one by ${way}`, async (t, p) => {
    await shipInTurn(shop(p, KEEP), FREE, STARTER, `plan: [{ slug: free }, ${record}]`);
    t.deepEqual(await slugs(p), [
      [1, slug],
      [2, 'free'],
    ]);
  });
}

onSqlite('a held-back record under the old key does not get the renamed row when that is dropped', async (t, p) => {
  await ship(shop(p, { initialData: 'keep-edits' }), FREE);
  await p.sql("insert into plan (slug, stripe_id) values ('mine', 's')");
  const heldBack = '{ slug: free, stripe_id: s }';
  await shipInTurn(p, `plan: [{ slug: starter, $was: free }, ${heldBack}]`, `plan: [${heldBack}]`);
  t.deepEqual(await slugs(p), [
    [1, 'starter'],
    [2, 'mine'],
  ]);
});
