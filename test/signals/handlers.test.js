import { onPostMigrate, openProject } from '../../src/index.ts';
import { migration, onEach, onSqlite } from '../support/project.js';
import { connect } from '../support/servers.js';
import { twoApps } from '../support/schemas.js';

const management = (body) => `import fs from 'node:fs';
import { onPostMigrate, onPreMigrate } from 'postmigrate';
const note = (...words) => fs.appendFileSync(new URL('../../heard', import.meta.url), words.join(' ') + '\\n');
${body}`;

const heard = (p) => p.read('heard').trim().split('\n');

onEach('runs handlers in order, awaited, on every migrate', async (t, p) => {
  twoApps(p).write({
    'seeds/auth/initial_data.json': [{ model: 'auth.user', fields: { name: 'a' } }],
    'seeds/auth/management.js': management(`
      onPreMigrate('auth', async ({ knex }) => note('pre', await knex.schema.hasTable('auth_user')));
      onPostMigrate('*', async ({ app, createdModels }) => { await new Promise((r) => setTimeout(r, 20)); note('all', app, createdModels); });
      onPostMigrate('auth', () => note('never'))();`),
    'seeds/shop/management.ts': management(`
      onPostMigrate('shop', async ({ knex, database, verbosity, interactive }: any) => note('shop', (await knex('auth_user')).length, database, verbosity, interactive));`),
  });
  await p.seed('migrate');
  await p.seed('migrate', '-v', '2');
  t.deepEqual(heard(p), [
    ...['pre false', 'all auth auth.group,auth.user', 'all shop shop.order', 'shop 1 default 1 false'],
    ...['pre true', 'all auth ', 'all shop ', 'shop 1 default 2 false'],
  ]);
});

onEach('names the app of a handler that throws, and gives it the same models next time', async (t, p) => {
  twoApps(p).write({
    'seeds/shop/management.js': management(`onPostMigrate('*', ({ app, createdModels }) => {
      note(app, createdModels);
      if (app === 'shop' && process.env.FAIL) throw new Error('no luck');
    });`),
  });
  const { code, stderr } = await p.start(['migrate'], { env: { FAIL: '1' } }).done;
  t.is(code, 1);
  t.regex(stderr, /A postMigrate handler for shop in seeds\/shop\/management.js failed: no luck\n$/);
  await p.seed('migrate');
  t.deepEqual(heard(p).slice(2), ['auth ', 'shop shop.order']);
});

for (const extension of ['js', 'ts']) {
  onSqlite(`keeps two projects' ${extension} handlers apart, and neither doubles nor loses them`, async (t, p) => {
    twoApps(p).write({
      [`seeds/auth/management.${extension}`]: management("onPostMigrate('auth', () => note('here'));"),
    });
    const other = await p.twin();
    await Promise.all([p.api.migrate(), other.api.migrate()]);
    await p.api.migrate();
    t.deepEqual([heard(p).length, heard(other).length], [2, 1]);
  });
}

onSqlite("hears the program's own handlers until they unsubscribe", async (t, p) => {
  const apps = [];
  const unsubscribe = onPostMigrate('*', ({ app }) => apps.push(app));
  await twoApps(p).api.migrate().finally(unsubscribe);
  await p.api.migrate();
  t.deepEqual(apps, ['auth', 'shop']);
});

onSqlite('warns of a handler for an app that does not exist', async (t, p) => {
  twoApps(p).write({ 'seeds/auth/management.js': management("onPostMigrate('auht', () => {});") });
  t.regex((await p.api.migrate()).warnings[0], /handler for "auht".*Did you mean "auth"/);
});

onEach("works on the caller's own knex instance, and leaves it open", async (t, p) => {
  p.write({
    'migrations/1.js': migration('create table note (id integer)'),
    'sql/note.sql': 'insert into note values (1);',
  });
  const printed = [];
  const knex = connect({ ...p.database.config, log: { warn: (message) => printed.push(message) } });
  t.teardown(() => knex.destroy());
  const project = await openProject({ knex, cwd: p.dir });
  await project.migrate();
  await project.close();
  t.deepEqual([await knex('note').pluck('id'), printed], [[1], []]);
});
