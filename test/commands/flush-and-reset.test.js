import { BIN, migration, onEach, onSqlite, record, start } from '../support/project.js';
import { creating, cycle, twoApps } from '../support/schemas.js';
import { TOOLS } from '../support/tools.js';

const HANDLER = `import { onPostMigrate } from 'postmigrate';
onPostMigrate('auth', ({ knex, createdModels }) => createdModels.includes('auth.group') && knex('auth_group').insert({ name: 'handler' }));`;

async function installed(p) {
  twoApps(p).write({
    'seeds/auth/initial_data.json': [record('auth.user', undefined, { name: 'first' })],
    'seeds/auth/management.js': HANDLER,
  });
  await p.api.migrate();
  return p;
}

onEach('flush gives what a new install has, ids included', async (t, p) => {
  const fresh = await (await installed(p)).snapshot();
  await p.sql("insert into auth_user (name) values ('more')", 'insert into shop_order (user_id) values (2)');
  t.regex((await p.seed('flush', '--no-input')).stderr, new RegExp(p.database.name));
  t.deepEqual(await p.snapshot(), fresh);
  t.true((await p.api.migrate()).upToDate);
});

onEach("flush says which hooks' rows are gone", async (t, p) => {
  (await installed(p)).write({
    'sql/auth/user.sql': "insert into auth_user values (50, 'hook');",
    'sql/auth/group.sql': 'create view groups_view as select * from auth_group;',
    'seeds/shop/initial_data.json': [record('shop.order', 1, { user: 50 })],
  });
  await p.api.migrate();
  const { lostHooks, warnings } = await p.api.flush();
  t.deepEqual(lostHooks, ['sql/auth/user.sql']);
  t.regex(warnings.join('\n'), /shop.order \(pk 1\): held back[^]*sql\/auth\/user.sql inserted could not be restored/);
});

onEach('flush empties a cycle, and changes nothing if the initial data is faulty', async (t, p) => {
  await cycle(p);
  await p.load([record('org.team', 1, { name: 't', lead: 1 }), record('org.member', 1, { name: 'm', team: 1 })]);
  await t.throwsAsync(p.write({ 'seeds/org/initial_data.json': [record('org.team', 1, { nmae: 'x' })] }).api.flush(), {
    message: /Nothing was changed/,
  });
  t.is(await p.count('org_team'), 1);
  await p.write({ 'seeds/org/initial_data.json': null }).api.flush();
  t.is(await p.count('org_team'), 0);
});

onEach("flush refuses to touch another table's rows", async (t, p) => {
  await (
    await installed(p)
  ).sql(
    'create table audit (user_id integer, foreign key (user_id) references auth_user (id) on delete cascade)',
    'insert into audit values (1)',
  );
  await t.throwsAsync(p.api.flush(), { message: /Rows of audit refer to auth.user/ });
  await p.sql('update audit set user_id = null');
  await p.api.flush();
  t.is(await p.count('audit'), 1);
});

onEach('reset installs an app again, hooks included, and leaves other apps alone', async (t, p) => {
  await (
    await installed(p)
  )
    .write({ 'sql/shop/order.sql': "insert into shop_order (note) values ('hook');" })
    .api.migrate();
  await p.sql("insert into auth_user (name) values ('more')", "insert into shop_order (note) values ('mine')");
  await p.seed('reset', 'shop', '--no-input');
  t.deepEqual([await p.column('shop_order', 'note'), await p.count('auth_user')], [['hook'], 2]);
});

onEach("reset refuses if another app's rows depend on the app, or would be lost", async (t, p) => {
  await (
    await installed(p)
  )
    .write({ 'seeds/shop/initial_data.json': [record('shop.order', 1, { note: 'initial' })] })
    .api.migrate();
  await p.sql('insert into shop_order (user_id) values (1)');
  await t.throwsAsync(p.api.reset(['auth']), { message: /Rows of shop.order refer to auth.user/ });
  await p.sql('update shop_order set user_id = null');
  await t.throwsAsync(p.api.reset(['auth']), { message: /rows of shop.order would be lost/ });
  await p.sql('delete from shop_order where id > 1', "insert into auth_user (name) values ('more')");
  await p.api.reset(['auth']);
  t.deepEqual([await p.column('auth_user', 'name'), await p.column('shop_order', 'note')], [['first'], ['initial']]);
});

onSqlite('both need --no-input where there is no terminal', async (t, p) => {
  await (await installed(p)).sql("insert into auth_user (name) values ('more')");
  for (const args of [['flush'], ['reset', 'auth']]) {
    const { code, stderr } = await p.start(args, { input: 'yes\n' }).done;
    t.is(code, 1);
    t.regex(stderr, /SQLite database .*\n.*--no-input/);
  }
  t.is(await p.count('auth_user'), 2);
});

onSqlite(
  'on a terminal, flush goes on only after "yes"',
  async (t, p) => {
    await (await installed(p)).sql("insert into auth_user (name) values ('more')");
    for (const [answer, left] of [
      ['no', 2],
      ['yes', 1],
    ]) {
      const child = start('script', ['-qec', `'${process.execPath}' '${BIN}' flush`, '/dev/null'], {
        cwd: p.dir,
        input: null,
      });
      child.stdout.on('data', (text) => text.includes('Type "yes"') && child.stdin.write(`${answer}\n`));
      await child.done;
      t.is(await p.count('auth_user'), left);
    }
  },
  { needs: TOOLS.script && process.platform === 'linux' },
);

onSqlite('flush refuses while a migration is pending', async (t, p) => {
  (await installed(p)).write({ 'migrations/shop/0002.js': creating(p, 'create table shop_more (id integer)') });
  await t.throwsAsync(p.api.flush(), { message: /Run seed migrate first/ });
});

onEach("reset counts an edit in any column of a dependent app's rows, but not its initial links", async (t, p) => {
  (await installed(p)).write({
    'migrations/shop/0002.js': creating(
      p,
      `create table shop_order_parts (order_id integer not null, part_id integer not null, primary key (order_id, part_id),
         foreign key (order_id) references shop_order (id), foreign key (part_id) references shop_order (id))`,
    ),
    'seeds/shop/initial_data.json': [record('shop.order', 1, { parts: [1] })],
  });
  await p.api.migrate();
  await p.api.reset(['auth']);
  await p.sql("update shop_order set note = 'mine'");
  await t.throwsAsync(p.api.reset(['auth']), { message: /rows of shop.order would be lost/ });
});

onEach('reset first undoes a hook that stands on a later migration', async (t, p) => {
  (await installed(p)).write({
    'migrations/shop/0002.js': migration('alter table shop_order add paid integer', (knex) =>
      knex.schema.alterTable('shop_order', (table) => table.dropColumn('paid')),
    ),
    'sql/shop/order.sql': 'create view paid as select paid from shop_order;\n-- seed:down\ndrop view paid;',
  });
  await p.api.migrate();
  t.is((await p.api.reset(['shop'])).hooks.length, 1);
});

onEach("reset refuses to take along an app that has added a column to a third one's rows", async (t, p) => {
  p.configure({ apps: ['auth', 'blog', { name: 'seo', dependsOn: ['auth', 'blog'] }] }).write({
    'migrations/auth/1.js': creating(p, 'create table auth_user (id SERIAL)'),
    'migrations/blog/1.js': creating(p, 'create table blog_post (id SERIAL)'),
    'migrations/seo/1.js': migration('alter table blog_post add meta text', 'alter table blog_post drop column meta'),
  });
  await p.api.migrate();
  await p.api.reset(['auth']);
  await p.sql("insert into blog_post (meta) values ('mine')");
  await t.throwsAsync(p.api.reset(['auth']), {
    message: /added to the rows of blog.post would be lost. Reset seo too/,
  });
  t.deepEqual(await p.column('blog_post', 'meta'), ['mine']);
});

onEach('a hook that cannot be undone says which ones were undone before it', async (t, p) => {
  twoApps(p).write({
    'sql/auth/user.sql': 'select 1;\n-- seed:down\nselect * from nowhere;',
    'sql/shop/order.sql': 'create view orders as select id from shop_order;\n-- seed:down\ndrop view orders;',
  });
  await p.api.migrate();
  await t.throwsAsync(p.api.reset(['auth']), { message: /\nBefore that, sql\/shop\/order.sql had been undone/ });
});
