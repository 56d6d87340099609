import { migration, on, onEach, onSqlite } from '../support/project.js';
import { creating, twoApps } from '../support/schemas.js';

const withLog = (p) =>
  p.write({ 'migrations/1_log.js': creating(p, 'create table log (id SERIAL, note varchar(50))') });
const noting = (note) => `insert into log (note) values ('${note}');\n`;
const notes = async (p) => (await p.rows('log', 'id', 'note')).map(([, note]) => note);

onEach("runs referenced tables' hooks first, and a backend's own before the generic one", async (t, p) => {
  const alias = { sqlite3: 'sqlite', postgresql: 'postgresql_psycopg2', mysql: 'mysql2' }[p.backend];
  withLog(p).write({
    'migrations/2.js': creating(
      p,
      'create table z (id integer primary key)',
      'create table a (z_id integer, foreign key (z_id) references z (id))',
    ),
    'sql/a.sql': noting('a'),
    'sql/z.sql': noting('z'),
    [`sql/z.${alias}.sql`]: noting('z, own'),
    [`sql/z.${p.backend === 'mysql' ? 'pg' : 'mysql'}.sql`]: 'not for this database',
  });
  t.deepEqual((await p.api.migrate()).warnings, []);
  t.deepEqual(await notes(p), ['z, own', 'z', 'a']);
});

onEach('runs a hook once, also one that is added later, and warns of an edit', async (t, p) => {
  await withLog(p).write({ 'sql/log.sql': '-- nothing yet' }).api.migrate();
  await p.write({ 'sql/log.sql': noting('a') }).api.migrate();
  t.deepEqual((await p.write({ 'sql/log.sql': noting('a').replace('\n', '\r\n') }).api.migrate()).warnings, []);
  t.regex(
    (await p.write({ 'sql/log.sql': noting('b') }).api.migrate()).warnings[0],
    /sql\/log.sql has been edited since it ran/,
  );
  await p.api.migrate({ fake: true });
  t.deepEqual((await p.api.migrate()).warnings, []);
  t.deepEqual(await notes(p), ['a']);
});

onEach('runs a hook again when its table is made anew, however that happens', async (t, p) => {
  await withLog(p)
    .write({ 'sql/log.sql': noting('a') })
    .api.migrate();
  await p.api.migrate({ app: 'main', target: 'zero' });
  await p.api.migrate();
  t.deepEqual(await notes(p), ['a']);
  const again = migration(['drop table log', p.dialect('create table log (id SERIAL, note varchar(50))')]);
  t.deepEqual((await p.write({ 'migrations/2_again.js': again }).api.migrate()).createdModels, ['main.log']);
  t.deepEqual(await notes(p), ['a']);
});

onEach('does not run a hook again when its table is renamed', async (t, p) => {
  await withLog(p)
    .write({ 'sql/log.sql': noting('a') })
    .api.migrate();
  p.write({
    'migrations/2.js': migration((knex) => knex.schema.renameTable('log', 'journal')),
    'sql/log.sql': null,
    'sql/journal.sql': noting('a').replace('log', 'journal'),
  });
  t.like(await p.api.migrate(), { hooks: [], createdModels: [] });
});

onEach('runs an on-change hook when its text changes, after the old text is undone', async (t, p) => {
  const version = (n) => `-- seed:run on-change\n${noting(`up ${n}`)}-- seed:down\n${noting(`down ${n}`)}`;
  await withLog(p)
    .write({ 'sql/log.sql': version(1) })
    .api.migrate();
  await p.write({ 'sql/log.sql': version(1).replaceAll('\n', '\r\n') }).api.migrate();
  await p.write({ 'sql/log.sql': version(2) }).api.migrate();
  t.deepEqual(await notes(p), ['up 1', 'down 1', 'up 2']);
});

onEach('runs an always hook every time, which leaves the database up to date', async (t, p) => {
  await withLog(p)
    .write({ 'sql/log.sql': `-- seed:run always\n${noting('a')}` })
    .api.migrate();
  t.true((await p.api.migrate()).upToDate);
  t.deepEqual(await notes(p), ['a', 'a']);
});

onEach('undoes a hook before its table is rolled back, even if its file is gone', async (t, p) => {
  twoApps(p).write({
    'sql/auth/group.sql':
      'create view group_names as select name from auth_group;\n-- seed:down\ndrop view group_names;',
  });
  await p.api.migrate();
  await p.write({ 'sql/auth/group.sql': null }).api.migrate({ app: 'auth', target: '0001' });
  t.regex(p.said, /Undoing sql\/auth\/group.sql/);
  await t.notThrowsAsync(p.sql('create view group_names as select 1 as one'));
});

onEach('gives the file and line of a failure, keeps none of its rows, and tries it again', async (t, p) => {
  withLog(p).write({ 'sql/log.sql': `${noting('a')}\n-- next\ninsert into nowhere values (1);` });
  await t.throwsAsync(p.api.migrate(), { message: /^sql\/log.sql:4: .*nowhere.*\nThe next run tries the file again/ });
  t.deepEqual(await notes(p), []);
  await p.write({ 'sql/log.sql': noting('b') }).api.migrate();
  t.deepEqual(await notes(p), ['b']);
});

on(['sqlite3', 'postgresql'], 'runs a hook outside a transaction when it asks to', async (t, p) => {
  await t.throwsAsync(withLog(p).write({ 'sql/log.sql': 'vacuum;' }).api.migrate(), {
    message: /Add the line "-- seed:no-transaction"/,
  });
  t.is((await p.write({ 'sql/log.sql': '-- seed:no-transaction\nvacuum;' }).api.migrate()).hooks.length, 1);
});

onEach('runs the hook of a table that another hook makes', async (t, p) => {
  withLog(p).write({
    'sql/log.sql': 'create table later (id integer);',
    'sql/later.sql': 'insert into later values (1);',
  });
  t.deepEqual((await p.api.migrate()).warnings, []);
  t.is(await p.count('later'), 1);
});

onEach('leaves the next id free after a hook has written ids', async (t, p) => {
  await withLog(p).write({ 'sql/log.sql': "insert into log (id, note) values (40, 'a');" }).api.migrate();
  await p.sql(noting('b'));
  t.deepEqual(await p.column('log', 'id'), [40, 41]);
});

onSqlite('warns of a file that matches no model or no backend', async (t, p) => {
  const { warnings } = await withLog(p).write({ 'sql/logg.sql': 'x', 'sql/log.postgre.sql': 'x' }).api.migrate();
  t.regex(warnings[0], /log.postgre.sql is never run: there is no backend "postgre". Did you mean "postgres"/);
  t.regex(warnings[1], /logg.sql is never run: .* Did you mean "log"/);
});

onSqlite('refuses a misspelt directive, and passes over one inside a string', async (t, p) => {
  await t.throwsAsync(withLog(p).write({ 'sql/log.sql': '\n-- seed:run onchange' }).api.migrate(), {
    message: /log.sql:2: .*Did you mean "run on-change"/,
  });
  await p.write({ 'sql/log.sql': `-- Seed: the first notes\n${noting('\n-- seed:down\n')}` }).api.migrate();
  t.deepEqual(await notes(p), ['\n-- seed:down\n']);
});
