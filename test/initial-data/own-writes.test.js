import { fates, KEEP } from '../support/initial-data.js';
import { migration, on, onEach, onSqlite, record, until } from '../support/project.js';
import { trigger } from '../support/triggers.js';

const PLAN = 'create table plan (id integer primary key, amount integer, label varchar(30))';
const ROLES = [
  'create table role (id SERIAL, slug varchar(20) not null unique, title varchar(20))',
  'create table permission (id SERIAL, code varchar(20) not null unique)',
  `create table role_permissions (role_id integer not null, permission_id integer not null, primary key (role_id, permission_id),
     foreign key (role_id) references role (id), foreign key (permission_id) references permission (id))`,
];
const PERMISSIONS = ['read', 'write', 'admin'].map((code, i) => record('permission', i + 1, { code }));

const plan = (amount, fields = {}) => record('plan', 1, { amount, label: 'Year', ...fields });
const role = (slug, title, permissions) => record('role', undefined, { slug, title, permissions });

/** Adds a migration if there are statements, and replaces the initial data. */
function release(p, statements, records) {
  p.releases = (p.releases ?? 0) + 1;
  const up = typeof statements === 'function' ? statements : [statements].flat().map((sql) => p.dialect(sql));
  if (typeof up === 'function' || up.length > 0) p.write({ [`migrations/${p.releases}.js`]: migration(up) });
  return p.write({ 'seeds/initial_data.json': records });
}

const deploy = (p, statements, records) => release(p, statements, records).api.migrate();

async function priced(p, settings = KEEP) {
  await deploy(p.configure(settings), PLAN, [plan(29000)]);
  return p;
}

const DOLLARS = 'update plan set amount = amount / 100';

onEach("a migration's write stays until the fixture changes that field", async (t, p) => {
  const report = await deploy(await priced(p), DOLLARS, [plan(29000)]);
  t.deepEqual(await p.column('plan', 'amount'), [290]);
  t.deepEqual(fates(report), []);
  await deploy(p, [], [plan(299)]);
  t.deepEqual(await p.column('plan', 'amount'), [299]);
});

onEach("a person's edit stays theirs when a migration converts it", async (t, p) => {
  await (await priced(p)).sql('update plan set amount = 25000');
  t.deepEqual(fates(await deploy(p, DOLLARS, [plan(299, { label: 'Annual' })])), [
    'change main.plan 1',
    'conflict main.plan 1',
  ]);
  t.deepEqual(await p.rows('plan'), [[1, 250, 'Annual']]);
});

onEach("a person's edit stays theirs when a migration turns it into the installed value", async (t, p) => {
  await (await priced(p)).sql('update plan set amount = 28999');
  await deploy(p, 'update plan set amount = amount + 1', [plan(5)]);
  t.deepEqual(await p.column('plan', 'amount'), [29000]);
});

onEach("a person's edit of a migration's value is kept", async (t, p) => {
  await deploy(await priced(p), DOLLARS, [plan(29000)]);
  await p.sql('update plan set amount = 280');
  await deploy(p, [], [plan(299)]);
  t.deepEqual(await p.column('plan', 'amount'), [280]);
});

onEach("overwrite replaces a migration's write, and doesn't call it an edit", async (t, p) => {
  const { warnings } = await deploy(await priced(p, {}), DOLLARS, [plan(29000)]);
  t.deepEqual(await p.column('plan', 'amount'), [29000]);
  t.deepEqual(warnings, []);
});

onEach("a hook's write is not an edit", async (t, p) => {
  (await priced(p)).write({ 'sql/plan.sql': `${DOLLARS};` });
  await deploy(p, [], [plan(299)]);
  t.deepEqual(await p.column('plan', 'amount'), [299]);
});

onEach('a write follows its column and its table through renames', async (t, p) => {
  await (await priced(p)).sql("update plan set label = 'Mine 🙂'");
  release(
    p,
    [DOLLARS, 'alter table plan rename column amount to price', 'alter table plan rename column label to title'],
    [],
  );
  release(p, "update plan set title = upper(title) where title = 'none'", []);
  await deploy(p, 'alter table plan rename to tier', [record('tier', 1, { price: 299, title: 'Annual' })]);
  t.deepEqual(await p.rows('tier'), [[1, 299, 'Mine 🙂']]);
});

onEach('a run that dies after a migration has lost nothing', async (t, p) => {
  await deploy(p.configure(KEEP), [PLAN, ...ROLES], [plan(29000), record('plan', 2, { amount: 900 })]);
  const records = [plan(299), record('plan', 2, { amount: 10 }), role('viewer', 'Viewer'), role('editor', 'Editor')];
  release(p, [DOLLARS, "insert into role (slug, title) values ('viewer', 'draft'), ('editor', 'draft')"], records);
  p.write({ 'migrations/3.js': migration(() => process.env.DIE && process.kill(process.pid, 'SIGKILL')) });
  t.is((await p.start(['migrate'], { env: { DIE: '1' } }).done).signal, 'SIGKILL');

  await p.sql('update plan set amount = 7 where id = 2', "update role set title = 'Mine' where slug = 'editor'");
  await p.api.migrate();
  t.deepEqual(await p.column('plan', 'amount'), [7, 299]);
  t.deepEqual(await p.column('role', 'title'), ['Mine', 'Viewer']);
});

on(['postgresql', 'mysql'], 'an edit that a person makes during a migration is theirs', async (t, p) => {
  const waiting = async (knex) => {
    const fs = await import('node:fs');
    fs.writeFileSync('started', '');
    while (!fs.existsSync('edited')) await new Promise((resolve) => setTimeout(resolve, 10));
    await knex.raw(knex.client.driverName === 'pg' ? 'select pg_sleep(0)' : 'select sleep(0)');
    await knex.raw('update plan set amount = amount / 100');
  };
  const run = release(await priced(p), waiting, [plan(299, { label: 'Annual' })]).start(['migrate']);
  await until(() => p.exists('started'));
  await p.sql("update plan set label = 'Mine'");
  p.write({ edited: '' });
  t.is((await run.done).code, 0);
  t.deepEqual(await p.rows('plan'), [[1, 299, 'Mine']]);
});

on(['postgresql', 'mysql'], "a stored procedure's write is the migration's", async (t, p) => {
  const body = p.backend === 'mysql' ? DOLLARS : `language sql as $$ ${DOLLARS} $$`;
  await (await priced(p)).sql(`create procedure to_dollars() ${body}`);
  await deploy(p, 'call to_dollars()', [plan(299)]);
  t.deepEqual(await p.column('plan', 'amount'), [299]);
});

onEach("a row that a migration replaces without naming its columns is the migration's write", async (t, p) => {
  const replacing = ['delete from plan', "insert into plan values (1, 290, 'Year')"];
  await deploy(await priced(p), replacing, [plan(299)]);
  t.deepEqual(await p.column('plan', 'amount'), [299]);
});

on(['postgresql', 'mysql'], "a write by dynamic SQL is the migration's", async (t, p) => {
  const sql = "concat('update pl', 'an set am', 'ount = 290')";
  const statements =
    p.backend === 'mysql'
      ? [`set @sql = ${sql}`, 'prepare built from @sql', 'execute built']
      : `do $$ begin execute ${sql}; end $$`;
  await deploy(await priced(p), statements, [plan(299)]);
  t.deepEqual(await p.column('plan', 'amount'), [299]);
});

onEach('a row that a migration inserted gets its fields and its links, on an empty database', async (t, p) => {
  release(
    p.configure(KEEP),
    ROLES.map((sql) => sql.replace('title', 'caption')),
    [],
  );
  release(p, "insert into role (slug, caption) values ('viewer', 'draft')", []);
  const records = [...PERMISSIONS, role('viewer', 'Viewer', [['read']])];
  const { warnings } = await deploy(p, 'alter table role rename column caption to title', records);
  t.deepEqual(warnings, []);
  t.deepEqual(await p.rows('role'), [[1, 'viewer', 'Viewer']]);
  t.deepEqual(await p.rows('role_permissions'), [[1, 1]]);
});

onEach("a migration's new row and links are filled in beside a person's row, which is not", async (t, p) => {
  await deploy(p.configure(KEEP), ROLES, [...PERMISSIONS, role('owner', 'Owner', [1])]);
  await p.sql("insert into role (slug, title) values ('editor', 'Mine')");
  const statements = [
    "insert into role (slug, title) values ('viewer', 'draft')",
    "insert into role_permissions select id, 2 from role where slug in ('viewer', 'owner')",
  ];
  const records = [role('owner', 'Owner', [1, 3]), role('editor', 'Editor'), role('viewer', 'Viewer', [1])];
  await deploy(p, statements, [...PERMISSIONS, ...records]);
  t.deepEqual(await p.column('role', 'title'), ['Mine', 'Owner', 'Viewer']);
  t.deepEqual(await p.rows('role_permissions', 'role_id', 'permission_id'), [
    [1, 1],
    [1, 3],
    [3, 1],
  ]);
});

onSqlite("a migration's new row is found in a large table", async (t, p) => {
  await deploy(p.configure(KEEP), ROLES, [role('owner', 'Owner')]);
  await p.sql(
    "with recursive n(i) as (select 1 union all select i + 1 from n where i < 10100) insert into role (slug) select 'r' || i from n",
  );
  await deploy(p, "insert into role (slug, title) values ('viewer', 'draft')", [
    role('viewer', 'Viewer'),
    role('r7', 'Seven'),
  ]);
  t.deepEqual(await p.sql("select title from role where slug in ('viewer', 'r7') order by id"), [[null], ['Viewer']]);
});

const VIEWER = "insert into role (id, slug, title) values (7, 'viewer', 'draft')";

onEach("a migration's row is filled in by a record that comes releases later", async (t, p) => {
  const earlier = [...PERMISSIONS, role('owner', 'Owner')];
  await deploy(p.configure(KEEP), [...ROLES, VIEWER], earlier);
  await deploy(p, "update role set title = 'second' where id = 7", earlier);
  const { warnings } = await deploy(p, [], [...earlier, role('viewer', 'Viewer', [['read']])]);
  t.deepEqual(warnings, []);
  t.deepEqual(await p.column('role', 'title'), ['Owner', 'Viewer']);
  t.deepEqual(await p.rows('role_permissions'), [[7, 1]]);
});

onEach("a person's edit of a migration's row is kept when a record comes for that row", async (t, p) => {
  const earlier = [...PERMISSIONS, role('owner', 'Owner')];
  await deploy(p.configure(KEEP), [...ROLES, VIEWER], earlier);
  await p.sql("update role set title = 'Mine' where id = 7");
  await deploy(p, [], [...earlier, role('viewer', 'Viewer', [['read']])]);
  t.deepEqual(await p.column('role', 'title'), ['Mine', 'Owner']);
  t.deepEqual(await p.rows('role_permissions'), [[7, 1]]);
});

onEach("a migration's row that no record has is never pruned, and costs no write", async (t, p) => {
  await deploy(p.configure({ ...KEEP, prune: true }), [...ROLES, VIEWER], [role('owner', 'Owner')]);
  const before = await p.snapshot({ own: true });
  await p.api.migrate();
  t.deepEqual(await p.snapshot({ own: true }), before);
  t.deepEqual(await p.column('role', 'slug'), ['owner', 'viewer']);
});

for (const count of [0, 1200]) {
  onEach(`a person's row under the id of a migration's deleted row is theirs, beside ${count} rows`, async (t, p) => {
    const plans = Array.from({ length: count }, (_, i) => record('plan', i + 1));
    const earlier = [...plans, ...PERMISSIONS, role('owner', 'Owner')];
    await deploy(p.configure(KEEP), [PLAN, ...ROLES, VIEWER], earlier);
    await p.sql('delete from role where id = 7');
    await p.api.migrate();
    await p.sql("insert into role (id, slug) values (7, 'mine')");
    await deploy(p, [], [...earlier, record('role', 7, { slug: 'viewer', title: 'Viewer', permissions: [1] })]);
    t.deepEqual(await p.sql('select slug, title from role where id = 7'), [['mine', null]]);
    t.is(await p.count('role_permissions'), 0);
  });
}

onSqlite("the ledger forgets a migration's bulk import", async (t, p) => {
  const numbers = 'with recursive n(i) as (select 1 union all select i + 1 from n where i < 1001)';
  const importing = `${numbers} insert into role (slug) select 'r' || i from n`;
  await deploy(p.configure(KEEP), [...ROLES, importing], [role('owner', 'Owner')]);
  t.is(await p.count('seed_rows'), 1);
});

const STEPS_BESIDE_A_SIGN_UP = {
  'inserts a row': "insert into role (slug, title) values ('viewer', 'draft')",
  'alters the table': 'alter table role add note varchar(20)',
};

for (const [title, sql] of Object.entries(STEPS_BESIDE_A_SIGN_UP)) {
  on(['postgresql', 'mysql'], `a row that a person adds while a migration ${title} is theirs`, async (t, p) => {
    await deploy(p.configure(KEEP), ROLES, [role('owner', 'Owner')]);
    const waiting = `import fs from 'node:fs';
      export async function up(knex) {
        fs.writeFileSync('started', '');
        while (!fs.existsSync('added')) await new Promise((resolve) => setTimeout(resolve, 10));
        await knex.raw(${JSON.stringify(sql)});
      }`;
    release(p, [], [role('owner', 'Owner'), role('guest', 'Guest')]).write({ 'migrations/2.js': waiting });
    const run = p.start(['migrate']);
    await until(() => p.exists('started'));
    await p.sql("insert into role (slug, title) values ('guest', 'Mine')");
    p.write({ added: '' });
    t.is((await run.done).code, 0);
    t.deepEqual(await p.sql("select title from role where slug = 'guest'"), [['Mine']]);
  });
}

onEach("a row that a trigger adds after its table's records is filled in by a later record", async (t, p) => {
  await deploy(p.configure(KEEP), [PLAN, ...ROLES], [role('owner', 'Owner')]);
  await p.sql(
    'alter table plan add role_id integer references role (id)',
    ...trigger(p, 'after insert on plan', "insert into role (slug, title) values ('buyer', 'auto')"),
  );
  const earlier = [role('owner', 'Owner'), plan(1)];
  await deploy(p, [], earlier);
  await deploy(p, [], [...earlier, role('buyer', 'Buyer')]);
  t.deepEqual(await p.column('role', 'title'), ['Buyer', 'Owner']);
});

onEach("the ledger forgets a migration's rows in a table that has no initial data", async (t, p) => {
  await deploy(p.configure(KEEP), [PLAN, ...ROLES, "insert into role (slug) values ('viewer')"], [plan(1)]);
  t.deepEqual(await p.column('seed_rows', 'table_name'), ['plan']);
});

onEach("a backfilled column takes the fixture's value, unless it is a copy of a person's edit", async (t, p) => {
  const two = (fields) => [1, 2].map((pk) => record('plan', pk, fields));
  await deploy(p.configure(KEEP), PLAN, two({ amount: 100 }));
  await p.sql('update plan set amount = 700 where id = 2');
  const statements = [
    'alter table plan add price integer',
    'update plan set price = amount / 100',
    'alter table plan drop column amount',
  ];
  await deploy(p, statements, two({ price: 2 }));
  t.deepEqual(await p.column('plan', 'price'), [2, 7]);
});

onEach("rows that a migration copies from people's table are people's", async (t, p) => {
  await deploy(p.configure(KEEP), [PLAN, 'create table config (name varchar(20), text varchar(20))'], [plan(1)]);
  await p.sql("insert into config values ('theme', 'dark')");
  const statements = [
    'create table setting (name varchar(20) primary key, text varchar(20))',
    'insert into setting select name, text from config',
  ];
  await deploy(p, statements, [plan(1), record('setting', 'theme', { text: 'light' })]);
  t.deepEqual(await p.column('setting', 'text'), ['dark']);
});

onEach("people's rows that one migration has copied stay theirs when the next converts them", async (t, p) => {
  await deploy(p.configure(KEEP), [PLAN, 'create table config (name varchar(20), text varchar(20))'], [plan(1)]);
  await p.sql("insert into config values ('theme', 'dark')");
  const statements = [
    'create table setting (name varchar(20) primary key, text varchar(20))',
    'insert into setting select name, text from config',
  ];
  release(p, statements, []);
  await deploy(p, 'update setting set text = upper(text)', [plan(1), record('setting', 'theme', { text: 'LIGHT' })]);
  t.deepEqual(await p.column('setting', 'text'), ['DARK']);
});

onEach("a row that a migration inserts is its own, though it also deletes a person's row", async (t, p) => {
  await deploy(p.configure(KEEP), ROLES, [role('owner', 'Owner')]);
  await p.sql("insert into role (slug, title) values ('guest', 'Mine')");
  const replacing = async (knex) => {
    await knex('role').where({ slug: 'guest' }).delete();
    await knex('role').insert({ slug: 'viewer', title: 'draft' });
  };
  await deploy(p, replacing, [role('owner', 'Owner'), role('viewer', 'Viewer')]);
  t.deepEqual(await p.column('role', 'title'), ['Owner', 'Viewer']);
});

onEach("a person's row stays theirs when a migration reads it, deletes it and inserts it anew", async (t, p) => {
  await deploy(p.configure(KEEP), ROLES, [role('owner', 'Owner')]);
  await p.sql("insert into role (slug, title) values ('guest', 'Mine')");
  const moving = async (knex) => {
    const { title } = await knex('role').where({ slug: 'guest' }).first();
    await knex('role').where({ slug: 'guest' }).delete();
    await knex('role').insert({ id: 9, slug: 'viewer', title });
  };
  await deploy(p, moving, [role('owner', 'Owner'), role('viewer', 'Viewer')]);
  t.deepEqual(await p.column('role', 'title'), ['Mine', 'Owner']);
});

/** Deploys a migration that runs the query and then inserts a role, while people have a row in `config`. */
async function titleAfterQuery(p, query) {
  await deploy(p.configure(KEEP), [...ROLES, 'create table config (name varchar(20))'], PERMISSIONS);
  await p.sql("insert into config values ('theme')");
  const up = `export async function up(knex) {
    await knex.raw(${JSON.stringify(query)});
    await knex('role').insert({ slug: 'viewer', title: 'draft' });
  }`;
  await deploy(p.write({ 'migrations/2.js': up }), [], [...PERMISSIONS, role('viewer', 'Viewer')]);
  return (await p.column('role', 'title'))[0];
}

onEach("a table's name in a string or a comment is no read of that table", async (t, p) => {
  t.is(await titleAfterQuery(p, "select id from permission /* not config */ where code = 'config'"), 'Viewer');
});

onEach('a read between two strings is still a read', async (t, p) => {
  t.is(await titleAfterQuery(p, "select 'it''s' /* ' */ from config where name = 'theme'"), 'draft');
});

onSqlite('a table that is named by a string is read', async (t, p) => {
  t.is(await titleAfterQuery(p, "select name from 'config'"), 'draft');
});

on(['postgresql'], 'a query in a string may be run', async (t, p) => {
  t.is(await titleAfterQuery(p, "select query_to_xml('select name from ' || 'config', true, true, '')"), 'draft');
});

onEach('a declared list is known before the migration that gives its table the name in the settings', async (t, p) => {
  const declaring = (table) => ({ ...KEEP, models: { [table]: { manyToMany: { rights: 'role_permissions' } } } });
  const records = (table, rights) => [
    ...PERMISSIONS,
    ...['owner', 'editor'].map((slug, i) => record(table, i + 1, { slug, rights })),
  ];
  await deploy(p.configure(declaring('role')), ROLES, records('role', [1]));
  await p.sql('delete from role_permissions where role_id = 2');
  const statements = [
    'insert into role_permissions values (1, 2)',
    "insert into role (id, slug, title) values (3, 'viewer', 'draft')",
    'alter table role rename to team',
  ];
  const viewer = record('team', 3, { slug: 'viewer', title: 'Viewer' });
  await deploy(p.configure(declaring('team')), statements, [...records('team', [3]), viewer]);
  t.deepEqual(await p.rows('role_permissions', 'role_id', 'permission_id'), [[1, 3]]);
  t.deepEqual(await p.sql('select title from team where id = 3'), [['Viewer']]);
});

onEach("a row that a migration deletes comes back, and a person's deletion stays", async (t, p) => {
  const records = [1, 2].map((pk) => record('plan', pk, { amount: 1 }));
  await deploy(p.configure(KEEP), PLAN, records);
  await p.sql('delete from plan where id = 2');
  await deploy(p, 'delete from plan', records);
  t.deepEqual(await p.column('plan', 'id'), [1]);
});

onEach("a migration's write doesn't keep a row from being pruned", async (t, p) => {
  await deploy(await priced(p, { ...KEEP, prune: true }), DOLLARS, [record('plan', 2)]);
  t.deepEqual(await p.column('plan', 'id'), [2]);
});

const ACCOUNTS = [
  'create table account (id integer primary key, posts integer not null default 0)',
  'create table profile (account_id integer primary key, bio varchar(9), foreign key (account_id) references account (id))',
];

onEach(
  "a row that the load's trigger makes is filled in, and one that a person's sign-up made is not",
  async (t, p) => {
    await p.configure(KEEP).sql(...ACCOUNTS);
    await p.sql(
      ...trigger(p, 'after insert on account', "insert into profile values (new.id, 'auto')"),
      'insert into account (id) values (2)',
    );
    await deploy(
      p,
      [],
      [1, 2].flatMap((pk) => [record('account', pk), record('profile', pk, { bio: 'ours' })]),
    );
    t.deepEqual(await p.rows('profile'), [
      [1, 'ours'],
      [2, 'auto'],
    ]);
  },
);

for (const initialData of ['overwrite', 'keep-edits']) {
  onEach(`${initialData}: a counter that a later table's trigger raises settles`, async (t, p) => {
    await p.configure({ initialData }).sql(...ACCOUNTS);
    await p.sql(
      ...trigger(p, 'after insert on profile', 'update account set posts = posts + 1 where id = new.account_id'),
    );
    await deploy(p, [], [record('account', 1, { posts: 0 })]);
    await deploy(p, [], [record('account', 1, { posts: 0 }), record('profile', 1)]);
    t.deepEqual(fates(await p.api.migrate()), []);
    t.deepEqual(await p.column('account', 'posts'), [1]);
    await deploy(p, [], [record('account', 1, { posts: 5 }), record('profile', 1)]);
    t.deepEqual(await p.column('account', 'posts'), [5]);
  });
}

onEach("a handler's write to an overwritten row settles", async (t, p) => {
  p.write({
    'management.js': `import { onPostMigrate } from 'postmigrate';
      onPostMigrate('main', ({ knex }) => knex('plan').update({ label: 'From the handler' }));`,
  });
  await release(p, PLAN, [plan(1)]).seed('migrate');
  t.is((await p.attempt('migrate', '--check')).code, 0);
  await p.sql("update plan set label = 'Mine'");
  t.is((await p.attempt('migrate', '--check')).code, 3);
});

const BACKFILLS = {
  'a loop in JavaScript': async (knex) => {
    await knex.raw('alter table plan add price integer');
    for (const { id, amount } of await knex('plan')) {
      await knex('plan')
        .where({ id })
        .update({ price: amount / 100 });
    }
  },
  'a condition': [
    'alter table plan add price integer',
    'update plan set price = case when amount = 700 then 7 else 1 end',
  ],
};

for (const [way, backfill] of Object.entries(BACKFILLS)) {
  onEach(`an edit that ${way} carries into a new column is still an edit`, async (t, p) => {
    const two = (fields) => [1, 2].map((pk) => record('plan', pk, fields));
    await deploy(p.configure(KEEP), PLAN, two({ amount: 100 }));
    await p.sql('update plan set amount = 700 where id = 2');
    await deploy(release(p, backfill, []), 'alter table plan drop column amount', two({ price: 2 }));
    t.deepEqual(await p.column('plan', 'price'), [2, 7]);
  });
}

onEach('an edit that a migration copies over another field is still an edit', async (t, p) => {
  await deploy(p.configure(KEEP), [PLAN, 'alter table plan add title varchar(30)'], [plan(1, { title: 'Old' })]);
  await p.sql("update plan set label = 'Mine'");
  await deploy(p, 'update plan set title = label', [plan(1, { title: 'New' })]);
  t.deepEqual(await p.column('plan', 'title'), ['Mine']);
});

onEach("a role that a migration inserts before it reads people's rows is its own", async (t, p) => {
  await deploy(
    p.configure(KEEP),
    [...ROLES, 'create table person (id integer primary key, role_id integer)'],
    PERMISSIONS,
  );
  await p.sql('insert into person (id) values (1)');
  const adding = async (knex) => {
    await knex('role').insert({ slug: 'viewer', title: 'draft' });
    await knex('role_permissions').insert({ role_id: 1, permission_id: 1 });
    for (const { id } of await knex('person')) await knex('person').where({ id }).update({ role_id: 1 });
  };
  t.is((await deploy(p, adding, [...PERMISSIONS, role('viewer', 'Viewer', [1, 2])])).conflicts, 0);
  t.is(await p.count('role_permissions'), 2);
});

onEach('what a migration with no transaction wrote before it failed is its own', async (t, p) => {
  const up = async (knex) => {
    if (
      await knex('plan')
        .where('amount', '>', 1000)
        .update({ amount: knex.raw('amount / 100') })
    ) {
      throw new Error('No.');
    }
  };
  release(await priced(p), [], [plan(299)]).write({
    'migrations/2.js': migration(up, undefined, { transaction: false }),
  });
  await t.throwsAsync(p.api.migrate(), { message: /No\./ });
  await p.api.migrate();
  t.deepEqual(await p.column('plan', 'amount'), [299]);
});

on(
  ['postgresql', 'mysql'],
  'an edit that a person makes meanwhile to another row of the same column is theirs',
  async (t, p) => {
    const two = (amount) => [1, 2].map((pk) => record('plan', pk, { amount }));
    await deploy(p.configure(KEEP), PLAN, two(100));
    const waiting = async (knex) => {
      const fs = await import('node:fs');
      await knex.transaction((inner) => inner('plan').where({ id: 1 }).update({ amount: 1 }));
      fs.writeFileSync('started', '');
      while (!fs.existsSync('edited')) await new Promise((resolve) => setTimeout(resolve, 10));
    };
    const run = release(p, waiting, two(5)).start(['migrate']);
    await until(() => p.exists('started'));
    await p.sql('update plan set amount = 7 where id = 2');
    p.write({ edited: '' });
    t.is((await run.done).code, 0);
    t.deepEqual(await p.column('plan', 'amount'), [5, 7]);
  },
);

on('postgresql', "a renamed member of an enum is the migration's write", async (t, p) => {
  const schema = ["create type tone as enum ('a', 'b')", 'create table note (id integer primary key, mood tone)'];
  await deploy(p.configure(KEEP), schema, [record('note', 1, { mood: 'a' })]);
  await deploy(p, "alter type tone rename value 'a' to 'alpha'", [record('note', 1, { mood: 'b' })]);
  t.deepEqual(await p.column('note', 'mood'), ['b']);
});

on(['postgresql', 'mysql'], "links that a migration's delete cascades to are its own write", async (t, p) => {
  const schema = ROLES.map((sql) => sql.replace('permission (id)', 'permission (id) on delete cascade'));
  await deploy(p.configure(KEEP), schema, [...PERMISSIONS, role('owner', 'Owner', [1, 2])]);
  await deploy(p, 'delete from permission where id = 1', [...PERMISSIONS.slice(1), role('owner', 'Owner', [2, 3])]);
  t.deepEqual(await p.column('role_permissions', 'permission_id'), [2, 3]);
});

onEach('a natural key that a migration has retired can be given to a new row', async (t, p) => {
  await deploy(p.configure(KEEP), ROLES, [role('pro', 'Old')]);
  await deploy(p, "update role set slug = 'legacy'", [role('pro', 'New'), role('legacy', 'Old')]);
  t.deepEqual(await p.rows('role'), [
    [1, 'legacy', 'Old'],
    [2, 'pro', 'New'],
  ]);
});

onEach('records follow a table that one migration renames and alters', async (t, p) => {
  await deploy(p.configure(KEEP), PLAN, [plan(1), record('plan', 2)]);
  await p.sql('delete from plan where id = 2');
  const renaming = async (knex) => {
    await knex.schema.renameTable('plan', 'tier');
    await knex.schema.alterTable('tier', (table) => table.string('label', 80).alter());
    await knex.schema.alterTable('tier', (table) => table.bigInteger('amount').alter());
  };
  await deploy(p, renaming, [record('tier', 1, { label: 'Annual' }), record('tier', 2)]);
  t.deepEqual(await p.rows('tier', 'id', 'label'), [[1, 'Annual']]);
});

onEach("a row that knex inserts is the migration's, though it deletes people's rows elsewhere", async (t, p) => {
  await deploy(p.configure(KEEP), [PLAN, ...ROLES], [plan(1)]);
  await p.sql("insert into permission (code) values ('mine'), ('old')");
  const adding = async (knex) => {
    await knex('permission').where({ code: 'old' }).delete();
    await knex('role').insert({ slug: 'viewer', title: 'draft' });
  };
  await deploy(p, adding, [plan(1), role('viewer', 'Viewer')]);
  t.deepEqual(await p.column('role', 'title'), ['Viewer']);
});

onEach("a migration's row is still known when its record leaves the fixtures and returns", async (t, p) => {
  await deploy(p.configure({ ...KEEP, prune: true }), [PLAN, 'insert into plan (id) values (1)'], [plan(1)]);
  await deploy(p, [], [record('plan', 2)]);
  await deploy(p, [], [plan(2)]);
  t.deepEqual(await p.rows('plan', 'id', 'amount'), [[1, 2]]);
});
