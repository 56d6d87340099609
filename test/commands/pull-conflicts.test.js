import { onEach } from '../support/project.js';
import { INITIAL, ship, shop } from '../support/shop.js';

const KEEP = { initialData: 'keep-edits' };
const PLANS = 'plan: [{ slug: a }, { slug: b }]';
const HELD_BACK = 'plan: [{ slug: a }, { slug: b }, { slug: c, stripe_id: s }]';
const TAKE_STRIPE_ID = "insert into plan (slug, stripe_id) values ('mine', 's')";
const accountOf = (slug) => `account: [{ name: ann, plan: [${slug}] }]`;

/** Asserts that a pull leaves the file alone, and lists an edit for this reason. */
async function assertSkips(t, p, reason, ...pullArguments) {
  const before = p.read(INITIAL);
  const { skipped } = await p.api.pull(...pullArguments);
  t.regex(skipped.map((edit) => edit.reason).join('\n'), reason);
  t.is(p.read(INITIAL), before);
}

onEach("a deleted row is a conflict if its record's reference has changed", async (t, p) => {
  await ship(shop(p, KEEP), `${PLANS}\n${accountOf('a')}`);
  await p.sql('delete from account');
  await ship(p, `${PLANS}\n${accountOf('b')}`);
  await assertSkips(t, p, /deleted here, and the fixture has changed too/);
});

onEach("a deleted row is a conflict if its record's list has changed", async (t, p) => {
  const withFeature = (slug) => `feature: [{ slug: x }, { slug: y }]\nplan: [{ slug: a, features: [[${slug}]] }]`;
  await ship(shop(p, KEEP), withFeature('x'));
  await p.sql('delete from plan_features', 'delete from plan');
  await ship(p, withFeature('y'));
  await assertSkips(t, p, /deleted here, and the fixture has changed too/);
});

onEach('an edited reference is a conflict if the fixture now names a row that is held back', async (t, p) => {
  await ship(shop(p, KEEP), `${PLANS}\n${accountOf('a')}`);
  await p.sql('update account set plan_id = 2', TAKE_STRIPE_ID);
  await ship(p, `${HELD_BACK}\n${accountOf('c')}`);
  await assertSkips(t, p, /^the fixture has changed too/m);
});

onEach('writes no unique value that a held-back record gives, even with --force', async (t, p) => {
  await ship(shop(p, KEEP), PLANS);
  await p.sql("update plan set stripe_id = 's' where slug = 'a'");
  await ship(p, HELD_BACK);
  await assertSkips(t, p, /initial_data.yaml:1 has the same stripe_id/, [], { force: true });
});

onEach('adds no record for the row that holds back a rename', async (t, p) => {
  await ship(shop(p, KEEP), 'plan: [{ slug: a }]');
  await p.sql("insert into plan (slug) values ('b')");
  await ship(p, 'plan: [{ slug: b, $was: a }]');
  await assertSkips(t, p, /has the same slug/, ['plan']);
});

onEach("skips an edited key whose old value is in another record's $was", async (t, p) => {
  await ship(shop(p, KEEP), 'plan: [{ slug: a }]');
  await ship(p, 'plan: [{ slug: b, $was: a }, { slug: a }]');
  await p.sql("update plan set slug = 'z' where slug = 'a'");
  await assertSkips(t, p, /its old key is in the \$was of the record at/);
});

onEach('records that have no row follow an edited key too', async (t, p) => {
  const yaml = (key) => `feature: [{ slug: x }]\nplan: [{ slug: a, features: [[${key}]] }]\n`;
  await ship(shop(p, KEEP), yaml('x'));
  await p.sql('delete from plan_features', 'delete from plan', "update feature set slug = 'y'");
  await p.api.pull(['feature']);
  t.is(p.read(INITIAL), yaml('y').replace('slug: x', 'slug: y, $was: x'));
});

for (const force of [false, true]) {
  onEach(
    `a list loses a deleted row and keeps a held-back one, ${force ? 'with' : 'without'} --force`,
    async (t, p) => {
      await ship(shop(p, KEEP), 'feature: [{ slug: x }, { slug: y }]\nplan: [{ slug: a, features: [[x], [y]] }]\n');
      p.configure({ ...KEEP, models: { plan: { naturalKey: ['slug'] }, feature: { naturalKey: ['slug'] } } });
      await p.sql(
        'alter table feature add place integer',
        'create unique index feature_place on feature (place)',
        "insert into feature (slug, place) values ('mine', 1)",
      );
      const features = 'feature: [{ slug: x }, { slug: y }, { slug: z, place: 1 }]';
      await ship(p, `${features}\nplan: [{ slug: a, features: [[x], [y], [z]] }]\n`);
      await p.sql('delete from plan_features where feature_id = 2', 'delete from feature where id = 2');

      const { skipped } = await p.api.pull([], { force });
      const conflicts = skipped.filter(({ conflict }) => conflict);
      t.deepEqual(conflicts, []);
      t.is(
        p.read(INITIAL),
        'feature: [{ slug: x }, { slug: z, place: 1 }]\nplan: [{ slug: a, features: [[x], [z]] }]\n',
      );
    },
  );
}

onEach('leaves alone the list of a record that has yet to be deployed', async (t, p) => {
  await ship(shop(p, { initialData: 'keep-edits' }), 'feature: [{ slug: f }]');
  const yaml = 'feature: [{ slug: f }]\nplan: [{ slug: a, features: [[f]] }]';
  p.write({ [INITIAL]: yaml });
  t.deepEqual((await p.api.pull()).skipped, []);
  await p.api.pull([], { force: true });
  t.is(p.read(INITIAL), yaml);
});
