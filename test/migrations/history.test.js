import path from 'node:path';
import { migration, on, onEach, record, ROOT, start } from '../support/project.js';

const creates = (
  table,
) => `exports.up = (knex) => knex.schema.createTable('${table}', (t) => { t.increments(); t.string('firstName'); });
exports.down = (knex) => knex.schema.dropTable('${table}');`;

/** A CommonJS knex project, whose knexfile has no `seed` key. */
const knexProject = (p, extra = '') =>
  p.write({
    'package.json': '{}',
    'knexfile.js': `module.exports = { development: { ...${JSON.stringify(p.database.config)}, useNullAsDefault: true, ${extra} } };`,
  });

async function knexCli(p, ...args) {
  const { code, stdout, stderr } = await start(
    process.execPath,
    [path.join(ROOT, 'node_modules/knex/bin/cli.js'), ...args],
    { cwd: p.dir },
  ).done;
  p.t.is(code, 0, stdout + stderr);
  return stdout;
}

onEach('takes turns with knex, and neither repeats what the other applied', async (t, p) => {
  knexProject(p, "migrations: { directory: ['db/a', 'db/b'], tableName: 'history', loadExtensions: ['.js'] }");
  await p.write({ 'db/a/1_a.js': creates('a'), 'db/b/0_ignored.cjs': 'not code' }).seed('migrate');
  t.regex(await knexCli(p.write({ 'db/b/2_b.js': creates('b') }), 'migrate:latest'), /Batch 2 run: 1 migrations/);
  t.is((await p.write({ 'db/a/3_c.js': creates('c') }).seed('migrate')).stderr, 'Applying main.3_c\nDone.\n');
  t.regex(await knexCli(p, 'migrate:latest'), /Already up to date/);
  t.regex(await knexCli(p, 'migrate:rollback'), /Batch 3 rolled back: 1/);
  await p.seed('migrate', 'main', '1_a');
  t.deepEqual([await p.column('history', 'name'), await p.tables()], [['1_a.js'], ['a', 'history', 'history_lock']]);
  t.is((await p.seed('dumpdata')).stdout, '[]\n');
});

onEach('works under name mappers, a pool hook and a connection function', async (t, p) => {
  const { connection } = p.database.config;
  const url = typeof connection === 'string' && new URL(connection);
  const settings = url
    ? { host: url.hostname, port: +url.port, user: url.username, password: url.password, database: p.database.name }
    : connection;
  knexProject(
    p,
    `connection: async () => (${JSON.stringify(settings)}),
     pool: { afterCreate: (connection, done) => { console.error('pool hook'); done(null, connection); } },
     wrapIdentifier: (name, wrap) => wrap(name.replace(/[A-Z]/g, (letter) => '_' + letter.toLowerCase())),
     postProcessResponse: (result) => Array.isArray(result) ? result.map((row) => row?.constructor === Object
       ? Object.fromEntries(Object.entries(row).map(([key, value]) => [key.replace(/_(.)/g, (_, letter) => letter.toUpperCase()), value])) : row) : result`,
  ).write({
    'migrations/1.js': creates('blogUser'),
    'sql/blog_user.sql': "insert into blog_user (first_name) values ('hook');",
    'seeds/initial_data.json': [record('blog_user', 5, { firstName: 'fixture' })],
  });
  t.regex((await p.seed('migrate')).stderr, /pool hook/);
  await p.seed('migrate', '--check');
  await p.seed('check');
  t.regex(await knexCli(p, 'migrate:latest'), /Already up to date/);
  t.deepEqual(
    JSON.parse((await p.seed('dumpdata')).stdout).map(({ fields }) => fields),
    [{ first_name: 'hook' }, { first_name: 'fixture' }],
  );
});

onEach('honours disableTransactions', async (t, p) => {
  const up = (knex) =>
    knex.schema.createTable(knex.isTransaction ? 'inside' : 'outside', (table) => table.increments());
  await p
    .configure(undefined, { migrations: { disableTransactions: true } })
    .write({ 'migrations/1.js': migration(up) })
    .api.migrate();
  t.deepEqual(await p.tables(), ['outside']);
});

on('postgresql', 'honours searchPath and schemaName, and keeps two schemas apart', async (t, p) => {
  await p.sql('create schema tenant', 'create schema meta');
  await knexProject(p)
    .write({ 'migrations/1.js': creates('a'), 'sql/a.sql': 'insert into a default values;' })
    .seed('migrate');
  await knexProject(p, "searchPath: ['tenant', 'public'], migrations: { schemaName: 'meta' }").seed('migrate');
  t.deepEqual([await p.count('public.a'), await p.count('tenant.a'), await p.count('meta.knex_migrations')], [1, 1, 1]);
  t.regex(await knexCli(p, 'migrate:latest'), /Already up to date/);
});

onEach('moves from one app to several without running anything again', async (t, p) => {
  const [text, hook] = [migration('create table blog_post (id integer)'), 'insert into blog_post values (1);'];
  await p.write({ 'migrations/1.js': text, 'sql/blog_post.sql': hook }).api.migrate();
  p.configure({ apps: ['blog'] }).write({
    'migrations/1.js': null,
    'sql/blog_post.sql': null,
    'migrations/blog/1.js': text,
    'sql/blog/post.sql': hook,
  });
  await t.throwsAsync(p.api.migrate(), { message: /seed migrate --fake/ });
  await p.api.migrate({ fake: true });
  t.like(await p.api.migrate(), { upToDate: true, createdModels: [], warnings: [] });
  t.deepEqual(await p.dump(['blog']), [record('blog.post', undefined, { id: 1 })]);
});

onEach("keeps name mappers away from the history's table, as knex does", async (t, p) => {
  knexProject(
    p,
    "migrations: { tableName: 'myHistory' }, wrapIdentifier: (name, wrap) => wrap(name.replace(/[A-Z]/g, (letter) => '_' + letter.toLowerCase()))",
  );
  await knexCli(p.write({ 'migrations/1.js': creates('a') }), 'migrate:latest');
  t.is((await p.write({ 'migrations/2.js': creates('b') }).seed('migrate')).stderr, 'Applying main.2\nDone.\n');
  t.regex(await knexCli(p, 'migrate:latest'), /Already up to date/);
});

onEach('installs a table afresh after knex has rolled it back and made it again', async (t, p) => {
  knexProject(p, "seed: { initialData: 'keep-edits' }").write({
    'migrations/1.js': creates('a'),
    'sql/a.sql': 'insert into a (id) values (1);',
    'seeds/initial_data.json': [record('a', 2)],
  });
  await p.seed('migrate');
  for (const command of ['migrate:rollback', 'migrate:latest']) await knexCli(p, command);
  await p.seed('migrate');
  t.deepEqual(await p.column('a', 'id'), [1, 2]);
});

on('postgresql', 'checks and flushes a project that keeps to its own schema', async (t, p) => {
  await p.sql('create schema app', 'create table public.other (id integer)', 'insert into public.other values (1)');
  await knexProject(p, "searchPath: ['app']")
    .write({ 'migrations/1.js': creates('a') })
    .seed('migrate');
  await p.seed('check');
  t.regex(
    (await p.seed('flush', '--no-input')).stderr,
    /outside the search path, and are left as they are: public.other/,
  );
  t.is(await p.count('public.other'), 1);
});

onEach(
  "keeps knex's order when one app becomes several, so that a rollback takes no more than it must",
  async (t, p) => {
    const files = {
      'auth/1.js': migration('create table auth_user (id integer)', 'drop table auth_user'),
      'shop/2.js': migration('create table orders (id integer)', 'drop table orders'),
      'auth/3.js': migration('create table auth_group (id integer)', 'drop table auth_group'),
    };
    const under = (name) =>
      Object.fromEntries(Object.entries(files).map(([file, text]) => [`migrations/${name(file)}`, text]));
    await p.write(under((file) => path.basename(file))).api.migrate();
    p.configure({ apps: ['auth', { name: 'shop', dependsOn: ['auth'] }] }).write(under(String));
    t.regex((await p.api.migrate({ fake: true })).warnings.join(), /^No app owns orders/);
    await p.api.migrate({ app: 'auth', target: '1' });
    t.deepEqual(await p.tables(), ['auth_user', 'orders']);
  },
);

for (const rename of ["knex.schema.renameTable('a', 'b')", "knex.raw('alter table a rename to b')"]) {
  onEach(`follows ${rename} when knex has run it`, async (t, p) => {
    const files = (table) => ({
      [`sql/${table}.sql`]: `insert into ${table} (id) values (9);`,
      'seeds/initial_data.json': [record(table, 1)],
    });
    await knexProject(p, "seed: { initialData: 'keep-edits' }")
      .write({ 'migrations/1.js': creates('a'), ...files('a') })
      .seed('migrate');
    await p.sql('delete from a');
    p.write({
      'migrations/2.js': `exports.up = (knex) => ${rename}; exports.down = () => {};`,
      'sql/a.sql': null,
      ...files('b'),
    });
    await knexCli(p, 'migrate:latest');
    await p.seed('migrate');
    t.is(await p.count('b'), 0);
  });
}
