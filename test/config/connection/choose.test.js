import fs from 'node:fs';
import path from 'node:path';
import { hasKnex } from '../../support/knex-version.js';
import { migration, on, onEach, onSqlite, record, ROOT } from '../../support/project.js';

const SERVERS = ['postgresql', 'mysql'];
const ONE_ROW = ['create table item (id integer primary key)', 'insert into item values (1)'];
const knexfile = (source) => ({ 'knexfile.js': source });

/** A second database with a row, and the variables that make it the one that pg falls back on. */
async function decoyFor(p) {
  const decoy = await p.twin();
  await decoy.sql(...ONE_ROW);
  const { hostname, port, username, password } = new URL(decoy.url);
  const env = {
    PGHOST: hostname,
    PGPORT: port,
    PGUSER: username,
    PGPASSWORD: password,
    PGDATABASE: decoy.database.name,
  };
  return { decoy, env };
}

/** Each place that a connection string may come from. */
const PLACES = {
  'the flag': (url) => ({ args: ['--url', url] }),
  DATABASE_URL: (url) => ({ files: knexfile('export default {};'), env: { DATABASE_URL: url } }),
  'the knexfile': (url) => ({ files: knexfile(`export default { client: 'pg', connection: '${url}' };`) }),
  connectionString: (url) => ({
    files: knexfile(`export default { client: 'pg', connection: { connectionString: '${url}' } };`),
  }),
  'a function': (url) => ({
    files: knexfile(`export default { client: 'pg', connection: () => ({ connectionString: '${url}' }) };`),
  }),
  configFromUrl: (url) => ({
    files: knexfile(`import { configFromUrl } from 'postmigrate'; export default configFromUrl('${url}');`),
  }),
};

for (const [place, use] of Object.entries(PLACES)) {
  on('postgresql', `a URL from ${place} reaches its own database and schema, or is refused`, async (t, p) => {
    await p.sql(...ONE_ROW, 'create schema "My app"', 'create table "My app".item as select 1 as id');
    const { decoy, env: defaults } = await decoyFor(p);
    const { hostname, port, username, password, pathname } = new URL(p.url);
    const flush = (url) => {
      const { args = [], files = {}, env } = use(url);
      return p.write(files).start(['flush', '--no-input', ...args], { env: { ...defaults, ...env } }).done;
    };
    t.regex((await flush(`postgres://${username}:a#b@${hostname}:${port}${pathname}`)).stderr, /malformed/);
    const { stderr } = await flush(
      `postgres://${username}:${password}@${pathname}?host=${hostname}&port=${port || 5432}&schema=My%20app`,
    );
    t.regex(stderr, new RegExp(`the schema "My app" of the PostgreSQL database "${p.database.name}"`));
    t.is(await p.count('"My app".item'), 0);
    t.is(await p.count('public.item'), 1);
    t.is(await decoy.count('item'), 1);
  });
}

on(
  'postgresql',
  "--url leaves behind the schema of the knexfile's URL, and a missing schema stops the run",
  async (t, p) => {
    p.write(PLACES.configFromUrl(`${p.url}?schema=absent`).files);
    t.regex((await p.attempt('migrate')).stderr, /No schema on the search path \(absent\) exists/);
    await p.seed('migrate', '--url', p.url);
    t.true((await p.tables({ own: true })).includes('seed_meta'));
  },
);

on('postgresql', 'a prompt names the database that PG variables chose, also from .env', async (t, p) => {
  const { decoy, env } = await decoyFor(p);
  p.write(knexfile("export default { client: 'pg', connection: {} };"));
  t.regex((await p.start(['flush'], { env }).done).stderr, new RegExp(`database "${decoy.database.name}" at`));
  p.write({
    '.env': Object.entries(env)
      .map(([name, value]) => `${name}=${value}`)
      .join('\n'),
  });
  t.regex((await p.api.status()).database, new RegExp(decoy.database.name));
});

onSqlite("a knexfile's unset variable never falls back on DATABASE_URL or a temporary database", async (t, p) => {
  const env = { DATABASE_URL: 'sqlite:live.db' };
  for (const connection of ['process.env.TEST_DB', '{ filename: process.env.TEST_DB }']) {
    p.write(knexfile(`export default { client: 'better-sqlite3', connection: ${connection} };`));
    t.regex((await p.start(['migrate'], { env }).done).stderr, /variable/);
  }
  t.false(p.exists('live.db'));
});

onEach("a URL's scheme chooses the database, whichever client the knexfile has", async (t, p) => {
  const url = p.url.replace('mysql:', 'mariadb:').replace('sqlite:', 'file:');
  p.write({
    ...knexfile(`export default { client: 'better-sqlite3', connection: '${url}' };`),
    'migrations/1.js': migration(ONE_ROW),
  });
  await p.api.migrate();
  t.is(await p.count('item'), 1);
});

onEach("knex's own command works with the knexfile that init writes", async (t, p) => {
  await p.write({ 'knexfile.js': null }).seed('init', '--js');
  fs.renameSync(p.path('migrations/blog/0001_initial.js'), p.path('migrations/1.js'));
  await p.node([path.join(ROOT, 'node_modules/knex/bin/cli.js'), 'migrate:latest'], { env: { DATABASE_URL: p.url } });
  t.deepEqual(await p.tables(), ['blog_tag']);
});

on(SERVERS, 'shows why a connection function failed', async (t, p) => {
  const { client } = p.database.config;
  p.write(
    knexfile(
      `export default { client: '${client}', connection: async () => { throw new Error('the token has expired'); } };`,
    ),
  );
  for (const command of ['migrate', 'check']) {
    t.regex((await p.attempt(command)).stderr, /knexfile.js .*the token has expired/);
  }
});

on('mysql', 'refuses a connection that names no database', async (t, p) => {
  t.regex((await p.attempt('dumpdata', '--url', p.url.replace(p.database.name, ''))).stderr, /names no database/);
});

const POOLS = {
  postgresql: (url) => `new (require('pg').Pool)({ connectionString: '${url}', max: 1 })`,
  mysql: (url) => `require('mysql2/promise').createPool({ uri: '${url}', connectionLimit: 1 })`,
  sqlite3: (url) =>
    `new (require('tarn').Pool)({ min: 0, max: 1, destroy: (db) => db.close(), create: async () => new (require('better-sqlite3'))('${url.slice('sqlite:'.length)}') })`,
};

onEach(
  "works through knex's connectionPool, which beats DATABASE_URL",
  async (t, p) => {
    p.write({
      'knexfile.js': `import { createRequire } from 'node:module';
      const require = createRequire('${ROOT}/');
      export default { client: '${p.database.config.client}', connectionPool: ${POOLS[p.backend](p.url)} };`,
      '.env': 'DATABASE_URL=sqlite:other.db',
      'migrations/1.js': migration(ONE_ROW[0]),
      'sql/item.sql': `${ONE_ROW[1]};`,
      'seeds/initial_data.json': [record('item', 2)],
    });
    await p.seed('check');
    t.deepEqual(await p.tables(), []);
    await p.seed('migrate');
    t.deepEqual(await p.column('item', 'id'), [1, 2]);
    t.true((await p.seed('status')).stdout.includes(p.database.name));
  },
  { needs: hasKnex('3.3') },
);

on('postgresql', "a connectionString that is not set never means the driver's default", async (t, p) => {
  const { decoy, env } = await decoyFor(p);
  for (const connection of ['{ connectionString: process.env.UNSET }', `{ url: '${p.url}' }`]) {
    p.write(knexfile(`export default { client: 'pg', connection: ${connection} };`));
    t.regex((await p.start(['flush', '--no-input'], { env }).done).stderr, /^The connection in knexfile.js has/);
  }
  t.is(await decoy.count('item'), 1);
});

on('postgresql', "warns where knex would ignore the schema in a knexfile's URL", async (t, p) => {
  const warnings = async (place) => (await p.write(PLACES[place](`${p.url}?schema=app`).files).api.status()).warnings;
  t.regex((await warnings('the knexfile'))[0], /knex ignores the schema "app"/);
  t.deepEqual(await warnings('configFromUrl'), []);
});
