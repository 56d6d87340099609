import { migration, onEach, onSqlite, record } from '../support/project.js';
import { twoApps } from '../support/schemas.js';

onEach('lists every fault at once, and leaves the database alone', async (t, p) => {
  twoApps(p).write({
    'sql/auth/usr.sql': 'select 1;',
    'sql/auth/group.sql': '\nnot sql;',
    'seeds/auth/initial_data.json': [record('auth.user', 1, { name: 'a', emial: 'x' })],
    'seeds/auth/broken.yaml': '- model: [',
    'seeds/shop/stale.json': [
      record('auth.user', 2, {}),
      record('shop.order', 1, { user: 2 }),
      record('shop.order', 2, { user: 99 }),
      record('shop.ordr', 1),
      record('auth.user', 3, { name: 'a' }),
      record('shop.order', 'x'),
    ],
    'seeds/shop/fine.json': [record('shop.order', 1, { user: ['a'] })],
  });
  const { code, stdout } = await p.attempt('check', '--json');
  const expected = [
    /^sql\/auth\/group.sql:2: /,
    /^sql\/auth\/usr.sql is never run/,
    /^seeds\/auth\/initial_data.json:2: .*no field "emial"/,
    /^seeds\/auth\/broken.yaml:\d: this is not valid YAML/,
    /^seeds\/shop\/stale.json:5: there is no model "shop.ordr"/,
    /^seeds\/shop\/stale.json:7: .*"x" is not a whole number/,
    /^seeds\/shop\/stale.json:2: .*"name" is missing/,
    /^seeds\/shop\/stale.json:6: .*name: "a" clashes/,
    /^seeds\/shop\/stale.json:4: .*user: 99 refers to/,
  ];
  const { faults } = JSON.parse(stdout);
  t.is(faults.length, expected.length, faults.join('\n'));
  for (const [i, pattern] of expected.entries()) t.regex(faults[i], pattern);
  t.deepEqual([code, await p.tables({ own: true })], [1, []]);
});

onEach('tries each fixture by itself, after those it requires', async (t, p) => {
  twoApps(p).write({
    'seeds/auth/a_users.json': [record('auth.user', 1, { name: 'a' })],
    'seeds/shop/orders.json': [record('shop.order', 1, { user: 1 })],
  });
  t.regex((await p.api.check()).faults[0], /orders.json:2: /);
  p.write({ 'seeds/shop/orders.json': [{ requires: ['a_users'], ...record('shop.order', 1, { user: 1 }) }] });
  t.regex((await p.seed('check')).stderr, /Tried 2 fixtures, and found nothing wrong/);
});

onSqlite('reports a migration that fails', async (t, p) => {
  t.regex(
    (await p.write({ 'migrations/1.js': migration('not sql') }).api.check()).faults[0],
    /^migrations\/1.js failed: [^\n]*$/,
  );
});
