import fs from 'node:fs';
import { onEach, onSqlite, record } from '../support/project.js';
import { blog, creating, cycle, filledBlog, twoApps } from '../support/schemas.js';

const users = (...names) => names.map((name, i) => record('auth.user', i + 1, { name }));

onEach('plans a first install without making anything, not even the ledger', async (t, p) => {
  twoApps(p).write({
    'sql/auth/user.sql': 'select 1;',
    'seeds/auth/initial_data.json': users('a'),
    'seeds/auth/management.js': 'throw new Error();',
  });
  const { stdout } = await p.seed('migrate', '--dry-run');
  t.regex(
    stdout,
    /\+ apply auth.0001_user[^]*\+ run sql\/auth\/user.sql: it has not run[^]*\? The rows of auth cannot be compared/,
  );
  await p.seed('status');
  t.false(fs.existsSync(p.database.name));
  t.deepEqual(await p.tables({ own: true }), []);
});

onEach('shows each row field by field, and writes nothing', async (t, p) => {
  await twoApps(p)
    .write({ 'seeds/auth/initial_data.json': users('a') })
    .api.migrate();
  p.write({
    'seeds/auth/initial_data.json': [
      ...users('b'),
      record('auth.user', undefined, { name: 'c' }),
      record('shop.order', 1, { user: ['c'] }),
    ],
  });
  const before = await p.snapshot({ own: true });
  t.regex(
    (await p.seed('migrate', '--dry-run')).stdout,
    /~ change auth.user \(name "a"\).*initial_data.json:2\n +- name: "a"\n +\+ name: "b"\n +\+ add auth.user \(name "c"\)/,
  );
  const { initialData } = JSON.parse((await p.seed('migrate', '--dry-run', '--json')).stdout);
  t.deepEqual(
    initialData.rows.map(({ fields }) => fields),
    [
      [{ field: 'name', old: 'a', new: 'b' }],
      [{ field: 'name', new: 'c' }],
      [{ field: 'user', new: '(new row)', newTarget: { name: 'c' } }],
    ],
  );
  t.deepEqual(await p.snapshot({ own: true }), before);
  t.deepEqual((await p.api.migrate()).initialData.models, initialData.models);
  t.deepEqual(await p.column('auth_user', 'id'), [1, 2]);
});

onEach('--check exits 3 for a migration, a hook or a row, but not for an always hook', async (t, p) => {
  const check = async () => (await p.attempt('migrate', '--check')).code;
  twoApps(p).write({
    'seeds/auth/initial_data.json': users('a'),
    'sql/auth/group.sql': '-- seed:run always\nselect 1;',
  });
  const changes = [
    () => p.write({ 'migrations/shop/0002.js': creating(p, 'create table shop_more (id integer)') }),
    () => p.write({ 'sql/auth/user.sql': 'select 1;' }),
    () => p.sql("update auth_user set name = 'drift'"),
  ];
  for (const change of changes) {
    await change();
    t.is(await check(), 3);
    await p.api.migrate();
  }
  t.is(await check(), 0);
});

onSqlite('says that a pending hook may make a row that is missing', async (t, p) => {
  await twoApps(p).api.migrate();
  p.write({
    'sql/auth/user.sql': "insert into auth_user values (1, 'a');",
    'seeds/shop/initial_data.json': [record('shop.order', 1, { user: 1 })],
  });
  t.regex(
    (await p.api.migrate({ dryRun: true })).unknown[0],
    /Unless a pending migration or hook mends it: .*user: 1 refers to/,
  );
});

onSqlite('summarises a long plan, and colours it', async (t, p) => {
  (await blog(p)).write({
    'tags.json': Array.from({ length: 50 }, (_, i) => record('blog.tag', i + 1, { slug: `s${i}` })),
  });
  const { stdout } = await p.start(['loaddata', 'tags', '--dry-run'], { env: { FORCE_COLOR: '1' } }).done;
  t.true(stdout.includes('\x1b[32m+ add blog.tag (slug "s9")'));
  t.regex(stdout, /and 40 more rows to add in blog.tag/);
  t.regex((await p.seed('loaddata', 'tags', '--dry-run', '-v', '2')).stdout, /slug "s49"/);
});

onEach('loaddata --dry-run shows lists, and finds a dangling reference', async (t, p) => {
  await filledBlog(p);
  const before = await p.snapshot();
  const { rows } = await p.load([record('blog.post', 1, { tags: [2] })], { dryRun: true });
  t.deepEqual(rows[0].fields, [{ field: 'tags', old: [1, 2], new: [2], linked: [], unlinked: [{ slug: 'news' }] }]);
  await t.throwsAsync(p.load([record('blog.post', 1, { author: 9 })], { dryRun: true }), {
    message: /author: 9 refers to/,
  });
  t.deepEqual(await p.snapshot(), before);
});

onEach('plans a cycle of new rows, and uses up no id', async (t, p) => {
  await cycle(p);
  const records = [
    record('org.team', undefined, { name: 't', lead: ['m'] }),
    record('org.member', undefined, { name: 'm', team: ['t'] }),
  ];
  t.is((await p.load(records, { dryRun: true })).rows.length, 2);
  await p.load(records);
  t.deepEqual(await p.rows('org_team'), [[1, 't', 1]]);
});
