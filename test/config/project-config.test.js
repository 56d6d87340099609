import { migration, on, onEach, onSqlite, record } from '../support/project.js';
import { blog } from '../support/schemas.js';

const NOTE = migration('create table note (id integer primary key)');

for (const type of ['module', 'commonjs']) {
  for (const extension of ['ts', 'js', 'mjs', 'cjs']) {
    onSqlite(`loads .${extension} modules in a project of type ${type}`, async (t, p) => {
      const isCommonJs = extension === 'cjs' || (extension === 'js' && type === 'commonjs');
      const importing = (name) =>
        isCommonJs ? `const { ${name} } = require('postmigrate');` : `import { ${name} } from 'postmigrate';`;
      const typed = extension === 'ts' ? ': any' : '';
      const up = `async (knex${typed}) => { await knex.raw('create table note (id integer)'); }`;
      p.write({ 'knexfile.js': null, 'package.json': `{ "type": "${type}" }` }).write({
        [`knexfile.${extension}`]: `${importing('defineConfig')} ${isCommonJs ? 'module.exports =' : 'export default'} defineConfig(${JSON.stringify(p.database.config)});`,
        [`migrations/1.${extension}`]: isCommonJs ? `module.exports = { up: ${up} };` : `export const up = ${up};`,
        [`management.${extension}`]: `${importing('onPostMigrate')} onPostMigrate('main', ({ knex }${typed}) => knex('note').insert({ id: 1 }));`,
      });
      await p.seed('migrate');
      t.is(await p.count('note'), 1);
    });
  }
}

onSqlite('finds all that an app with a root has, from a folder below the knexfile', async (t, p) => {
  p.configure({ apps: [{ name: 'notes', root: 'lib/notes' }] }).write({
    'lib/notes/migrations/1.js': NOTE,
    'lib/notes/sql/note.sql': 'insert into note values (1);',
    'lib/notes/seeds/initial_data.json': [record('notes.note', 2)],
    'lib/notes/fixtures/initial_data.json': [record('note', 3)],
    'lib/notes/management.js':
      "import { onPostMigrate } from 'postmigrate'; onPostMigrate('notes', ({ knex }) => knex('note').insert({ id: 4 }));",
  });
  await p.start(['migrate'], { cwd: p.path('lib') }).done;
  t.deepEqual(await p.column('note', 'id'), [1, 2, 3, 4]);
});

onSqlite('chooses the connection: --url, then the knexfile, then DATABASE_URL, then .env', async (t, p) => {
  const named = async (args, env) =>
    /database .*\/(\w+)\.db/.exec((await p.start(['status', ...args], { env }).done).stdout)?.[1];
  const config = (name) => `{ client: 'better-sqlite3', connection: { filename: '${name}.db' } }`;
  p.write({
    'knexfile.js': `export default async () => ({ development: ${config('dev')}, production: ${config('live')} });`,
    '.env': 'DATABASE_URL=sqlite:dotenv.db',
  });
  const real = { DATABASE_URL: 'sqlite:real.db' };
  const live = { NODE_ENV: 'production' };
  t.deepEqual(
    await Promise.all([
      named([], real),
      named([], live),
      named(['--env', 'development'], live),
      named(['--url', 'sqlite:flag.db']),
    ]),
    ['dev', 'live', 'dev', 'flag'],
  );
  t.regex((await p.attempt('status', '--env', 'prodution')).stderr, /Did you mean "production"/);
  p.write({ 'knexfile.js': null });
  t.deepEqual(await Promise.all([named([], real), named([])]), ['real', 'dotenv']);
  t.regex((await p.write({ '.env': null }).attempt('status')).stderr, /no knexfile here. Run seed init/);
});

onEach('with a URL and no knexfile, the folder is the one app main', async (t, p) => {
  await p
    .write({ 'knexfile.js': null, 'migrations/1.js': NOTE, 'seeds/initial_data.json': [record('main.note', 1)] })
    .seed('migrate', '--url', p.url);
  t.is(await p.count('note'), 1);
});

onSqlite('reports all faults in the settings together, with suggestions', async (t, p) => {
  p.configure({
    apps: ['auth', { name: 'blog', dependsOn: ['auht'] }],
    timezone: 'UTC',
    models: { 'blgo.post': { naturalkey: [], initialData: 'keep-edit' } },
  });
  const { message } = await t.throwsAsync(p.api.status());
  t.deepEqual(
    [...message.matchAll(/Did you mean "(.*)"/g)].map(([, word]) => word),
    ['timeZone', 'naturalKey', 'keep-edits', 'auth', 'blog'],
  );
  await blog(p, { 'blog.psot': { prune: true }, 'blog.tag': { naturalKey: ['slgu'] } });
  await t.throwsAsync(p.api.migrate(), { message: /2 faults[^]*Did you mean "slug"[^]*Did you mean "blog.post"/ });
  await t.throwsAsync(
    p
      .configure({
        apps: [
          { name: 'a', dependsOn: ['b'] },
          { name: 'b', dependsOn: ['a'] },
        ],
      })
      .api.status(),
    { message: /a → b → a/ },
  );
});

onSqlite(
  'gives a table to the app that configures it, else that made it, else whose prefix is longest',
  async (t, p) => {
    const tables = ['shop_made', 'shop_given', 'shop_eu_tax', 'shop_item'];
    p.configure({ apps: ['shop', 'shop_eu', 'other'], models: { 'other.gift': { table: 'shop_given' } } });
    await p
      .write({ 'migrations/other/1.js': migration('create table shop_made (id integer)') })
      .sql(...tables.slice(1).map((table) => `create table ${table} (id integer)`));
    t.deepEqual((await p.api.migrate()).createdModels, ['shop_eu.tax', 'other.gift', 'shop.item', 'other.shop_made']);
  },
);

on(['postgresql', 'mysql'], 'never shows a password, even with --traceback', async (t, p) => {
  const url = Object.assign(new URL(p.url), { username: 'postmigrate_nobody', password: 'hunter2' }).href;
  for (const args of [
    ['migrate', '--url', url, '--traceback'],
    ['migrate', `--uri=${url}`],
    ['migrate', '--url', url.replace('hunter2', 'hunter2/#')],
  ]) {
    const { code, stderr } = await p.attempt(...args);
    t.not(code, 0);
    t.notRegex(stderr, /hunter2/);
  }
});
