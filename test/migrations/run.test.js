import { hasKnex } from '../support/knex-version.js';
import { migration, on, onEach, onSqlite } from '../support/project.js';
import { creating, twoApps } from '../support/schemas.js';

const steps = ({ migrations }) => migrations.map(({ app, name, direction }) => `${direction} ${app}.${name}`);

onEach('applies apps in dependency order, and each migration once', async (t, p) => {
  t.deepEqual(steps(await twoApps(p).api.migrate()), ['up auth.0001_user', 'up auth.0002_group', 'up shop.0001_order']);
  t.like(await p.api.migrate(), { migrations: [], upToDate: true });
  t.deepEqual(await p.tables(), ['auth_group', 'auth_user', 'shop_order']);
});

onEach('goes forwards to a target, taking along the apps that it needs', async (t, p) => {
  t.deepEqual(steps(await twoApps(p).api.migrate({ app: 'auth', target: '0001' })), ['up auth.0001_user']);
  t.deepEqual(steps(await p.api.migrate({ app: 'shop' })), ['up auth.0002_group', 'up shop.0001_order']);
});

onEach('goes backwards, reverting dependent apps first', async (t, p) => {
  await twoApps(p).seed('migrate');
  t.deepEqual(steps(await p.api.migrate({ app: 'auth', target: '0001_user.js' })), [
    'down shop.0001_order',
    'down auth.0002_group',
  ]);
  await p.seed('migrate', 'auth', 'zero');
  t.deepEqual(await p.tables(), []);
});

onEach("keeps a dependent app's older migrations when a newer one is reverted", async (t, p) => {
  await twoApps(p).api.migrate();
  await p.write({ 'migrations/auth/0003_more.js': creating(p, 'create table auth_more (id integer)') }).api.migrate();
  t.deepEqual(steps(await p.api.migrate({ app: 'auth', target: '0002' })), ['down auth.0003_more']);
});

onEach('refuses a migration with no down before reverting anything', async (t, p) => {
  twoApps(p).write({ 'migrations/auth/0002_group.js': migration('create table auth_group (id integer)') });
  await p.api.migrate();
  await t.throwsAsync(p.api.migrate({ app: 'auth', target: 'zero' }), {
    message: /0002_group.js has no down function.\nNothing was reverted/,
  });
  t.true((await p.tables()).includes('shop_order'));
});

onEach('fakes migrations and hooks without running them', async (t, p) => {
  await p.sql('create table note (id integer)');
  p.write({
    'migrations/1_note.js': migration('create table note (id integer)'),
    'sql/note.sql': 'insert into note values (1);',
  });
  await p.seed('migrate', '--fake');
  t.true((await p.api.migrate()).upToDate);
  t.is(await p.count('note'), 0);
});

on(['sqlite3', 'postgresql'], 'rolls a failed migration back with its ledger row', async (t, p) => {
  twoApps(p).write({ 'migrations/auth/0002_group.js': migration(['create table auth_group (id integer)', 'not sql']) });
  await t.throwsAsync(p.api.migrate(), { message: /^migrations\/auth\/0002_group.js failed: .*\nIt was rolled back/ });
  t.deepEqual(await p.tables(), ['auth_user']);
  t.deepEqual(await p.column('seed_migrations', 'name'), ['0001_user']);
});

on('mysql', 'says what may be half applied, and how to go on', async (t, p) => {
  twoApps(p).write({ 'migrations/auth/0002_group.js': migration(['create table auth_group (id integer)', 'not sql']) });
  await t.throwsAsync(p.api.migrate(), {
    message: /Part of migrations\/auth\/0002_group.js may have been applied.*seed migrate auth 0002_group --fake/,
  });
  await p.seed('migrate', 'auth', '0002_group', '--fake');
  t.deepEqual(steps(await p.api.migrate()), ['up shop.0001_order']);
});

onEach('rolls back a data migration that fails', async (t, p) => {
  twoApps(p).write({
    'migrations/auth/0003_rows.js': migration(["insert into auth_user (name) values ('a')", 'not sql']),
  });
  await t.throwsAsync(p.api.migrate(), { message: /It was rolled back/ });
  t.is(await p.count('auth_user'), 0);
});

onEach('runs a migration outside a transaction when it asks to', async (t, p) => {
  const up = (knex) =>
    knex.schema.createTable(knex.isTransaction ? 'inside' : 'outside', (table) => table.increments());
  await p.write({ 'migrations/1.js': migration(up, undefined, { transaction: false }) }).api.migrate();
  t.deepEqual(await p.tables(), ['outside']);
});

onSqlite('ignores extensions and declaration files', async (t, p) => {
  await twoApps(p).api.migrate();
  const text = p.read('migrations/auth/0001_user.js');
  p.write({
    'migrations/auth/0001_user.js': null,
    'migrations/auth/0001_user.ts': text,
    'migrations/auth/0009_types.d.ts': 'export {};',
  });
  t.like(await p.api.migrate(), { migrations: [], warnings: [] });
});

onEach('reports a migration whose file is gone, and a new one that sorts early', async (t, p) => {
  await twoApps(p).api.migrate();
  p.write({ 'migrations/auth/0001_user.js': null, 'migrations/auth/0000_early.js': migration('select 1') });
  const [auth] = (await p.api.status()).apps;
  t.deepEqual(
    auth.migrations.map(({ state }) => state),
    ['out-of-order', 'applied', 'missing'],
  );
  const { warnings } = await p.api.migrate();
  t.regex(warnings[0], /auth.0001_user has been applied, but its file is gone/);
  t.regex(warnings[1], /0000_early.js is new, but sorts before/);
});

onSqlite('suggests an app or a migration for a misspelt one', async (t, p) => {
  await t.throwsAsync(twoApps(p).api.migrate({ app: 'shpo' }), { message: /Did you mean "shop"/ });
  await t.throwsAsync(p.api.migrate({ app: 'auth', target: '0002_gruop' }), { message: /Did you mean "0002_group"/ });
});

for (const transaction of [true, false]) {
  onSqlite(
    `keeps child rows, triggers and the counter when a column is altered ${transaction ? 'in' : 'outside'} a transaction`,
    async (t, p) => {
      const schema = async (knex) => {
        await knex.schema.createTable('parent', (table) => [table.increments(), table.string('name')]);
        await knex.schema.createTable('child', (table) =>
          table.integer('parent_id').references('parent.id').onDelete('cascade'),
        );
        await knex('parent').insert([{ id: 1 }, { id: 9 }]);
        await knex('child').insert({ parent_id: 1 });
        await knex('parent').where({ id: 9 }).delete();
      };
      await p
        .write({
          'migrations/1.js': migration(schema),
          'sql/parent.sql': 'create view names as select name from parent;',
        })
        .api.migrate();
      await p.watchUpdates('parent');
      const alter = (knex) => knex.schema.alterTable('parent', (table) => table.text('name').alter());
      t.like(await p.write({ 'migrations/2.js': migration(alter, undefined, { transaction }) }).api.migrate(), {
        hooks: [],
        createdModels: ['main.writes'],
      });
      await p.sql("update parent set name = 'x'", 'insert into parent default values');
      t.deepEqual([await p.count('child'), await p.count('writes'), await p.column('parent', 'id')], [1, 1, [1, 10]]);
    },
  );
}

onSqlite('refuses a migration that leaves dangling references', async (t, p) => {
  await twoApps(p).api.migrate();
  await p.sql("insert into auth_user values (1, 'a')", 'insert into shop_order (user_id) values (1)');
  p.write({ 'migrations/auth/0003_delete.js': migration('delete from auth_user') });
  await t.throwsAsync(p.api.migrate(), { message: /1 from shop_order to auth_user/ });
  t.is(await p.count('auth_user'), 1);
});

onEach('skips, and says so, the hooks and rows of an app that is behind', async (t, p) => {
  twoApps(p, { fixtureDirs: ['shared'] }).write({
    'sql/auth/user.sql': "insert into auth_user (name) values ('hook');",
    'sql/auth/group.sql': "insert into shop_order (note) values ('from auth');",
    'shared/initial_data.json': [
      { model: 'shop.order', pk: 5, fields: {} },
      { model: 'auth.group', pk: 1, fields: {} },
    ],
  });
  t.like(await p.api.migrate({ app: 'auth', target: '0001' }), { hooks: [], skippedApps: ['auth', 'shop'] });
  t.regex(p.said, /Skipping the hooks and initial data of auth/);
  await p.api.migrate({ app: 'auth' });
  t.regex(p.said, /Skipping sql\/auth\/group.sql: shop is not at its last migration/);
  t.regex(p.said, /Skipping the initial data of shop.order/);
  t.deepEqual([await p.count('auth_user'), await p.count('auth_group')], [1, 1]);
  await p.api.migrate();
  t.is(await p.count('shop_order'), 2);
});

onSqlite('keeps child rows when a migration alters a table in a transaction of its own', async (t, p) => {
  await p.sql(
    'create table parent (id SERIAL, name text)',
    'create table child (parent_id integer references parent on delete cascade)',
  );
  await p.sql("insert into parent values (1, 'a')", 'insert into child values (1)');
  const byHand = async (knex) => {
    await knex.raw('begin');
    await knex.schema.alterTable('parent', (table) => table.string('name').alter()).finally(() => knex.raw('rollback'));
  };
  const byKnex = (knex) =>
    knex.transaction((trx) => trx.schema.alterTable('parent', (table) => table.dropColumn('name')));
  await t.throwsAsync(
    p.write({ 'migrations/1.js': migration(byHand, undefined, { transaction: false }) }).api.migrate(),
  );
  p.write({ 'migrations/1.js': migration(byKnex, undefined, { transaction: false }) });
  if (hasKnex('3.2')) {
    await p.api.migrate();
    t.deepEqual(await p.rows('parent'), [[1]]);
  } else {
    await t.throwsAsync(p.api.migrate(), { message: /would cascade/ });
    t.deepEqual(await p.rows('parent'), [[1, 'a']]);
  }
  t.is(await p.count('child'), 1);
});

on('postgresql', 'keeps its ledger when a migration makes the first schema of the search path', async (t, p) => {
  p.configure({ apps: ['shop'] }, { searchPath: ['app', 'public'] });
  await p
    .write({ 'migrations/shop/1.js': migration(['create schema app', 'create table shop_item (id integer)']) })
    .api.migrate();
  t.like(await p.api.migrate(), { migrations: [], createdModels: [] });
});

onSqlite('a rebuild that is written by hand keeps child rows, even with no transaction', async (t, p) => {
  await p.sql(
    'create table parent (id integer primary key)',
    'create table child (parent_id integer references parent on delete cascade)',
    'insert into parent values (1), (2)',
    'insert into child values (1), (2)',
  );
  const steps = [
    'create table wider (id integer primary key, name text)',
    'insert into wider (id) select id from parent',
    'drop table parent',
    'alter table wider rename to parent',
    'delete from parent where id = 2',
  ];
  await p.write({ 'migrations/1.js': migration(steps, undefined, { transaction: false }) }).api.migrate();
  t.deepEqual(await p.column('child', 'parent_id'), [1]);
});

onSqlite("a rebuilt table has its trigger and its counter again for the migration's later steps", async (t, p) => {
  const trigger = (table, value) =>
    `create trigger noted after insert on ${table} begin insert into log values (${value}); end`;
  await p.sql('create table item (id SERIAL, n integer)', 'insert into item values (5, 1)', 'delete from item');
  await p.sql('create table log (id integer)', trigger('item', 'new.id'));
  const alter = (table) => `await knex.schema.alterTable('${table}', (table) => table.bigInteger('n').alter());`;
  p.write({
    'migrations/1.js': `export async function up(knex) {
      ${alter('item')} await knex('item').insert({ n: 1 });
      ${alter('item')} await knex.schema.renameTable('item', 'thing'); await knex('thing').insert({ n: 1 });
      await knex.raw('${trigger('thing', 100)}'); await knex('thing').insert({ n: 1 });
    }`,
  });
  await p.api.migrate();
  t.deepEqual(await p.column('log', 'id'), [6, 7, 100]);
});
