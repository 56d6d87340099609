import path from 'node:path';
import { openProject } from '../../src/index.ts';
import { createTestDatabase } from '../../src/testing/index.ts';
import { IS_MARIADB, on, onEach, onSqlite, record, start, until } from '../support/project.js';
import { twoApps } from '../support/schemas.js';
import { onServer } from '../support/servers.js';
import { databases, dropDatabase, dropTemplatesOf, templatesOf } from '../support/throwaway-databases.js';

const TRIGGER = 'create trigger noted after insert on auth_user for each row';
const NOTE = "insert into auth_group (name) values ('trigger');";

const nameOf = (url) => path.basename(url, '.sqlite3');

function installable(p) {
  p.t.teardown(() => dropTemplatesOf(p));
  return twoApps(p).write({
    'sql/auth/user.sqlite3.sql': `${TRIGGER} begin ${NOTE} end;`,
    'sql/auth/user.mysql.sql': `${TRIGGER} ${NOTE}`,
    'sql/auth/user.pg.sql': `create function noted() returns trigger language plpgsql as $$ begin ${NOTE} return null; end $$; ${TRIGGER} execute function noted();`,
    'sql/auth/user.sql':
      "insert into auth_user (name) values ('hook é'); create view z_names as select name from auth_user; create view a_names as select * from z_names;",
    'seeds/auth/initial_data.json': [record('auth.user', 2, { name: 'initial' })],
    'seeds/auth/management.js': `import fs from 'node:fs';
      import { onPostMigrate } from 'postmigrate';
      onPostMigrate('auth', ({ knex }) => {
        fs.appendFileSync(process.env.INSTALLS ?? import.meta.dirname + '/installs.log', '.');
        return knex('auth_user').insert({ name: 'handler' });
      });`,
    'seeds/shop/orders.json': [record('shop.order', 5, { user: ['handler'] })],
  });
}

const installs = (p) => p.read('seeds/auth/installs.log').length;

async function create(p, fixtures) {
  const db = await createTestDatabase({ cwd: p.dir, fixtures });
  p.t.teardown(() => db.close());
  return db;
}

const state = ({ knex }) =>
  Promise.all(
    ['a_names', 'auth_group', 'shop_order'].map(async (table) =>
      (await knex(table)).map((row) => JSON.stringify(row)).sort(),
    ),
  );

onEach('gives isolated, fully installed databases from one install', async (t, p) => {
  installable(p);
  const [first, second, bare] = await Promise.all([create(p, ['orders']), create(p, ['orders']), create(p)]);
  await first.knex('auth_user').insert({ name: 'mine' });
  const sizes = async (db) => (await state(db)).map((rows) => rows.length);
  t.deepEqual(
    [await sizes(first), await sizes(second), await sizes(bare), installs(p)],
    [[4, 4, 1], [3, 3, 1], [3, 3, 0], 1],
  );
  t.deepEqual(await p.tables({ own: true }), []);
  t.regex((await p.seed('dumpdata', 'auth.user', '--url', first.url)).stdout, /hook é[^]*mine/);
  await first.close();
  t.false((await databases(p)).includes(nameOf(first.url)));
});

onEach('reset restores rows and sequences, and triggers still fire afterwards', async (t, p) => {
  const db = await create(installable(p), ['orders']);
  const fresh = await state(db);
  for (let round = 0; round < 2; round++) {
    await db.knex('shop_order').delete();
    await db.knex('auth_user').insert({ name: 'mine' });
    await db.knex('shop_order').insert({ user_id: 4 });
    t.deepEqual([await db.knex('shop_order').pluck('id'), (await db.knex('auth_group')).length], [[6], 4]);
    await db.reset();
    t.deepEqual(await state(db), fresh);
  }
  t.is(installs(p), 1);
});

onEach('installs again when a file changes, and drops the outdated template', async (t, p) => {
  await create(installable(p));
  const db = await create(p.write({ 'seeds/auth/initial_data.json': [record('auth.user', 2, { name: 'changed' })] }));
  t.true((await db.knex('auth_user').pluck('name')).includes('changed'));
  t.is((await templatesOf(p)).length, 1);
});

onEach("leaves another project's template on the same server alone", async (t, p) => {
  const other = installable(await p.twin());
  await create(other);
  await create(installable(p));
  await create(p.write({ 'seeds/auth/initial_data.json': [] }));
  await dropTemplatesOf(p);
  await create(other);
  t.deepEqual([await templatesOf(p), installs(other)], [[], 1]);
});

const WORKER =
  "import { createTestDatabase } from 'postmigrate/testing'; const db = await createTestDatabase(); console.log(db.url);";

onEach('parallel workers share one install, and what a crashed one left is dropped', async (t, p) => {
  installable(p).write({
    'worker.js': `${WORKER} await db.close();`,
    'crash.js': `${WORKER} process.exit(1);`,
  });
  const run = (file) => start(process.execPath, [file], { cwd: p.dir }).done;
  t.deepEqual(
    (await Promise.all(Array(4).fill('worker.js').map(run))).map(({ code }) => code),
    [0, 0, 0, 0],
  );
  const left = nameOf((await run('crash.js')).stdout.trim());
  t.regex(left, /^seed_tmp_/);
  await create(p);
  t.deepEqual([(await databases(p)).includes(left), installs(p)], [false, 1]);
});

onEach('closes even while a test has left a transaction open', async (t, p) => {
  const db = await create(installable(p));
  await (await db.knex.transaction())('auth_user').insert({ name: 'open' });
  await db[Symbol.asyncDispose]();
  t.false((await databases(p)).includes(nameOf(db.url)));
});

onSqlite('a failed install leaves no template behind', async (t, p) => {
  await t.throwsAsync(create(installable(p).write({ 'sql/shop/order.sql': 'not sql;' })), {
    message: /order.sql:1/,
  });
  await t.notThrowsAsync(create(p.write({ 'sql/shop/order.sql': null })));
});

const SHOW =
  'console.log(JSON.stringify([process.env.DATABASE_URL, process.env.HOST, process.env.PORT, process.argv[1]]));';

onEach('testserver runs a command, passes on its exit code, and drops the database unless told', async (t, p) => {
  const { code, stdout } = await installable(p).attempt(
    'testserver',
    'orders',
    '--addrport',
    '0.0.0.0:81',
    '--',
    process.execPath,
    '-e',
    `${SHOW} process.exit(7)`,
    '--',
    '$HOME -v',
  );
  const [url, ...rest] = JSON.parse(stdout);
  t.deepEqual([code, rest, (await databases(p)).includes(nameOf(url))], [7, ['0.0.0.0', '81', '$HOME -v'], false]);
  const [kept] = JSON.parse(
    (await p.seed('testserver', 'orders', '--keepdb', '--', process.execPath, '-e', SHOW)).stdout,
  );
  t.teardown(() => dropDatabase(p, nameOf(kept)));
  await create(p);
  t.is(JSON.parse((await p.seed('dumpdata', 'shop', '--url', kept)).stdout).length, 1);
});

onEach('testserver passes on a signal, and with no command prints the URL and waits', async (t, p) => {
  const script =
    "process.on('SIGTERM', () => process.exit(5)); console.log(process.env.DATABASE_URL); setInterval(() => {}, 1000);";
  for (const [args, code] of [
    [['--', process.execPath, '-e', script], 5],
    [[], 0],
  ]) {
    const child = (code ? installable(p) : p).start(['testserver', ...args]);
    await until(() => child.output.stdout.endsWith('\n'));
    const name = nameOf(child.output.stdout.trim());
    t.true((await databases(p)).includes(name));
    child.kill('SIGTERM');
    t.deepEqual([(await child.done).code, (await databases(p)).includes(name)], [code, false]);
  }
});

onSqlite(
  "testserver's command gets one Ctrl-C once, and also a SIGINT that was sent to testserver alone",
  async (t, p) => {
    const script = `let count = 0;
    process.on('SIGINT', () => ++count === 1 && setTimeout(() => process.exit(10 + count), 1000));
    console.log('ready');
    setInterval(() => {}, 1000);`;
    installable(p);
    for (const target of ['group', 'process']) {
      const child = p.start(['testserver', '--', process.execPath, '-e', script], { detached: true });
      await until(() => child.output.stdout.includes('ready'));
      process.kill(target === 'group' ? -child.pid : child.pid, 'SIGINT');
      t.is((await child.done).code, 11, target);
    }
  },
);

onEach('reset ends a transaction that a test has left open', async (t, p) => {
  const db = await create(installable(p));
  const before = await state(db);
  const forgotten = await db.knex.transaction();
  await forgotten('auth_user').where({ id: 2 }).update({ name: 'uncommitted' });
  await Promise.all([db.reset(), db.reset()]);
  t.deepEqual(await state(db), before);
});

for (const [backend, needs] of [
  ['postgresql', true],
  ['mysql', IS_MARIADB],
]) {
  on(
    backend,
    'each copy has a sequence of its own, which reset puts back',
    async (t, p) => {
      const next = p.backend === 'mysql' ? 'nextval(tickets)' : "nextval('tickets')";
      installable(p).write({
        'sql/shop/order.sql': `create sequence tickets; create table ticket (id integer primary key default ${next}, n integer, mood varchar(9) default '😀');`,
      });
      const take = async ({ knex }) => {
        await knex('ticket').insert({ n: 1 });
        return knex('ticket').pluck('id');
      };
      const db = await create(p);
      t.deepEqual(await take(db), [1]);
      t.deepEqual(await take(await create(p)), [1]);
      await db.reset();
      t.deepEqual(await take(db), [1]);
    },
    { needs },
  );
}

on('mysql', 'a copy keeps the emoji in a definition, and its foreign keys', async (t, p) => {
  installable(p).write({
    'sql/shop/order.sql': `create table vote (id integer primary key auto_increment, user_id integer, note varchar(9) default '😀',
      kind enum('👍', '👎') collate utf8mb4_bin, foreign key (user_id) references auth_user (id)) auto_increment = 5;`,
  });
  const { knex } = await create(p);
  await knex('vote').insert({ kind: '👎' });
  t.like(await knex('vote').first(), { id: 5, kind: '👎', note: '😀' });
  await t.throwsAsync(knex('vote').insert({ user_id: 99 }), { message: /foreign key/ });
});

on('mysql', 'reset puts back InnoDB and MyISAM tables together', async (t, p) => {
  installable(p).write({ 'sql/shop/order.sql': 'create table old (id integer primary key) engine = MyISAM;' });
  const db = await create(p);
  const before = await state(db);
  await db.knex('old').insert({ id: 1 });
  await db.knex('auth_user').insert({ name: 'mine' });
  await db.reset();
  t.deepEqual(await db.knex('old'), []);
  t.deepEqual(await state(db), before);
});

on('mysql', 'drops a copy while another session runs a statement that holds an emoji', async (t, p) => {
  const db = await create(installable(p));
  const running = p.sql("select sleep(1), '😀'");
  await until(async () => (await p.sql('show processlist')).some((row) => row[7]?.startsWith('select sleep(1)')));
  await db.close();
  await running;
  t.false((await databases(p)).includes(nameOf(db.url)));
});

onSqlite('rebuilds the template when a file changes that a migration reads from its own folder', async (t, p) => {
  installable(p).write({
    'migrations/shop/0002_read.js': `import fs from 'node:fs';
      import path from 'node:path';
      export const up = (knex) => knex.raw(fs.readFileSync(path.join(import.meta.dirname, '..', '..', 'extra.sql'), 'utf8'));`,
  });
  for (const name of ['a', 'b']) {
    const { knex } = await create(p.write({ 'extra.sql': `create table extra (${name} text)` }));
    t.deepEqual(Object.keys(await knex('extra').columnInfo()), [name]);
  }
});

on('postgresql', 'an ordinary user drops a copy beside a process that it may not end', async (t, p) => {
  const url = await p.user('alter role USER createdb');
  const scratch = await openProject({ cwd: p.dir, url });
  const server = await scratch.database.server();
  t.teardown(() => Promise.all([server.close(), scratch.close()]));
  const name = `${p.database.name}_copy`;
  await server.create(name);
  t.teardown(() => onServer('postgresql', `drop database if exists ${name} with (force)`));

  // A superuser's session stands in for an autovacuum worker, which leaves when the database is dropped.
  const sleepAs = (userUrl, seconds) => {
    const urlOfCopy = Object.assign(new URL(userUrl), { pathname: name }).href;
    return onServer('postgresql', `select pg_sleep(${seconds})`, urlOfCopy).catch(() => {});
  };
  const sessions = [sleepAs(url, 60), sleepAs(p.url, 3)];
  const countSessions = () => p.sql(`select count(*) from pg_stat_activity where datname = '${name}'`);
  await until(async () => Number(await countSessions()) === 2);
  await server.drop(name);
  await Promise.all(sessions);
  t.deepEqual(await p.sql(`select 1 from pg_database where datname = '${name}'`), []);
});
