// A newcomer's slips, each of which must get a message that says what to do next.
import { migration, on, onEach, onSqlite } from '../support/project.js';
import { ship, shop } from '../support/shop.js';

onEach('says how to take back a migration that was applied before it was filled in', async (t, p) => {
  p.write({ 'migrations/0001_old.js': migration([]), 'migrations/0002_note.js': migration([], []) });
  const { stderr } = await p.seed('migrate');
  const advice = [...stderr.matchAll(/It ran no statements.* run: seed (.*)/g)].map(([, command]) => command);
  t.deepEqual(advice, ['migrate main 0001_old --fake']);

  await p.seed(...advice[0].split(' '));
  p.write({ 'migrations/0002_note.js': migration('create table note (id integer primary key)') });
  t.notRegex((await p.seed('migrate')).stderr, /no statements/);
  t.deepEqual(await p.tables(), ['note']);
});

onSqlite('suggests that an app with no migrations left has been removed', async (t, p) => {
  p.configure({ apps: ['blog'] }).write({ 'migrations/blog/0001.js': migration('create table blog_tag (id integer)') });
  await p.api.migrate();
  const { warnings } = await p.write({ 'migrations/blog/0001.js': null }).api.migrate();
  t.regex(warnings[0], /If you have removed blog, take it out of seed.apps/);
});

on('postgresql', 'says to drop a view that keeps a column from changing', async (t, p) => {
  await p.sql('create table note (size integer)', 'create view sizes as select size from note');
  p.write({ 'migrations/0001.js': migration('alter table note alter size type bigint') });
  await t.throwsAsync(p.api.migrate(), { message: /used by a view.*\nDrop the view first/ });
});

on('postgresql', 'names the grant for a user who may not create tables', async (t, p) => {
  const { code, stderr } = await p.attempt(
    'migrate',
    '--url',
    await p.user('revoke create on schema public from public'),
  );
  t.is(code, 1);
  t.regex(stderr, /may not create tables in the schema "public".*grant create on schema "public"/);
});

onSqlite("says to quote a template's text", async (t, p) => {
  for (const body of ['{{name}}', '{{name}} has signed up']) {
    const yaml = `email:\n  - slug: welcome\n    body: ${body}\n`;
    await t.throwsAsync(ship(shop(p), yaml), { message: /Put text that starts with "{+" in quotes/ });
  }
});
