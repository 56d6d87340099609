import { migration, onEach, onSqlite } from '../support/project.js';
import { creating, twoApps } from '../support/schemas.js';
import { runInClient } from '../support/servers.js';
import { TOOLS } from '../support/tools.js';

const needs = TOOLS.sqlite3 && TOOLS.psql && TOOLS.mysql;

const withRows = (p) =>
  twoApps(p).write({
    'migrations/auth/0003_rows.js': migration(
      (knex) => knex('auth_group').insert({ name: "it's $1 ?" }),
      (knex) => knex('auth_group').delete(),
    ),
    'sql/auth/user.sql':
      "insert into auth_user (name) values ('hook');\ncreate view names as select name from auth_user;\n-- seed:down\ndrop view names;",
  });

onEach(
  'sqlall prints what migrate would do, and leaves the database alone',
  async (t, p) => {
    const { stdout } = await withRows(p).seed('sqlall', 'shop', 'auth');
    t.regex(stdout, /^-- migrations\/auth\/0001_user.js\n[^]*shop_order[^]*-- sql\/auth\/user.sql/);
    t.deepEqual(await p.tables({ own: true }), []);
    runInClient(p.backend, p.database, stdout);
    const migrated = await p.twin();
    await migrated.api.migrate();
    t.deepEqual(await p.snapshot(), await migrated.snapshot());
    t.notRegex((await p.api.sqlall(['shop'])).text, /auth_group/);
  },
  { needs },
);

for (const reversible of [true, false]) {
  onEach(
    `sqlreset puts the drops first, ${reversible ? 'with' : 'without'} down functions`,
    async (t, p) => {
      withRows(p).write(
        reversible ? {} : { 'migrations/auth/0004.js': migration('create table auth_more (id integer)') },
      );
      await p.api.migrate();
      const fresh = await p.snapshot();
      await p.sql('insert into shop_order (user_id) values (1)');
      const { text } = await p.api.sqlreset(['auth', 'shop']);
      t.is(await p.count('shop_order'), 1);
      runInClient(p.backend, p.database, text);
      t.deepEqual(await p.snapshot(), fresh);
    },
    { needs },
  );
}

onEach('sqlcustom puts referenced tables first before any table exists', async (t, p) => {
  p.write({
    'migrations/1.js': migration((knex) =>
      knex.schema
        .createTable('z', (z) => z.increments())
        .createTable('a', (a) => a.integer('z_id').unsigned().references('z.id')),
    ),
    'sql/a.sql': 'select 1;',
    'sql/z.sql': 'select 2;',
  });
  t.regex((await p.api.sqlcustom(['main'])).text, /^-- sql\/z.sql\nselect\n {2}2;\n\n-- sql\/a.sql/);
});

onSqlite("sqlcustom prints another backend's hooks", async (t, p) => {
  p.write({
    'migrations/1.js': creating(p, 'create table a (id integer)'),
    'sql/a.pg.sql': 'select $$a;b$$;',
    'sql/a.sqlite3.sql': 'select 1;',
  });
  t.is(
    (await p.seed('sqlcustom', 'main', '--backend', 'postgres', '--raw')).stdout,
    '-- sql/a.pg.sql\nselect $$a;b$$;\n\n',
  );
  t.like(await p.attempt('sqlcustom', 'main', '--backend', 'oracle'), { code: 2 });
});

onEach(
  'sqlall writes bound values in, and alters a table that a view uses',
  async (t, p) => {
    const up = async (knex) => {
      await knex.schema.createTable('a', (table) => [
        table.string('one'),
        table.string('two'),
        table.binary('bytes'),
        table.string('spare'),
      ]);
      await knex.raw("insert into a (one, two, bytes) values ('$5', ?, ?)", ['z', Buffer.from('hi')]);
      await knex.raw('create view ones as select one from a');
      await knex.schema.alterTable('a', (table) => table.dropColumn('spare'));
    };
    runInClient(p.backend, p.database, (await p.write({ 'migrations/1.js': migration(up) }).api.sqlall(['main'])).text);
    t.deepEqual(await p.rows('a'), [['$5', 'z', Buffer.from('hi')]]);
  },
  { needs },
);
