import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createTestDatabase } from '../../src/testing/index.ts';
import { MIGRATOR, toolMigration, withMigrator } from '../support/migrator.js';
import { on, onEach, onSqlite, record, until } from '../support/project.js';
import { dropTemplatesOf } from '../support/throwaway-databases.js';

const tags = (...names) => ({ 'seeds/initial_data.json': names.map((name, i) => record('tag', i + 1, { name })) });

onEach('runs the migrator before it makes a table, and then the other three steps', async (t, p) => {
  withMigrator(p).write({
    ...tags('news'),
    'sql/tag.sql': 'create view tag_names as select name from tag;',
    'migrations/1.js': 'throw new Error("not a knex migration");',
    'management.js': `import { onPostMigrate } from 'postmigrate';
      onPostMigrate('main', ({ createdModels }) => console.log(createdModels.join()));`,
  });
  t.is((await p.attempt('migrate', '--check')).code, 3);
  t.deepEqual(await p.tables({ own: true }), []);

  const { stdout, stderr } = await p.seed('migrate');
  t.is(stdout, 'main.tag\n');
  t.regex(stderr, /Running node tool.js\n {2}applied 1.json/);
  t.deepEqual(await p.column('tag_names', 'name'), ['news']);
  t.false((await p.tables({ own: true })).includes('knex_migrations'));

  const before = await p.snapshot({ own: true });
  await p.seed('migrate', '--check');
  t.true((await p.api.migrate()).upToDate);
  t.deepEqual(await p.snapshot({ own: true }), before);
});

onEach('counts changed files as pending, in status and in a plan', async (t, p) => {
  await withMigrator(p).write(tags('news')).api.migrate();
  t.deepEqual((await p.api.status()).migrator, { pending: false });
  p.write(tags('News'));
  toolMigration(p, '2', 'alter table tag add hue integer');
  t.regex((await p.seed('status')).stdout, /\[ \] migrator {2}pending/);
  const { code, stdout } = await p.attempt('migrate', '--check');
  t.is(code, 3);
  t.regex(stdout, /run the migrator[^]*\+ name: "News"[^]*The migrator may change/);
  t.deepEqual(await p.rows('tag'), [[1, 'news']]);
});

onEach("tells the migrator's writes from a person's", async (t, p) => {
  await withMigrator(p).write(tags('a', 'b')).api.migrate();
  await p.sql("update tag set name = 'mine' where id = 2");
  toolMigration(
    p,
    '2',
    "update tag set name = 'migrated' where id = 1",
    'alter table tag add hue integer',
    'update tag set hue = 1',
  );
  t.is((await p.api.migrate()).conflicts, 0);
  t.deepEqual(await p.column('tag', 'name'), ['migrated', 'mine']);

  p.write({
    'seeds/initial_data.json': [record('tag', 1, { name: 'A', hue: 5 }), record('tag', 2, { name: 'B', hue: 6 })],
  });
  t.is((await p.api.migrate()).conflicts, 1);
  t.deepEqual(await p.rows('tag'), [
    [1, 'A', 5],
    [2, 'mine', 6],
  ]);
});

onEach('lets a fixture claim a row that the first migration made', async (t, p) => {
  toolMigration(withMigrator(p), '2', "insert into tag (id, name) values (1, 'old')");
  t.is((await p.write(tags('new')).api.migrate()).conflicts, 0);
  t.deepEqual(await p.rows('tag'), [[1, 'new']]);
});

onEach("keeps a row that a later migration may have copied from a person's", async (t, p) => {
  toolMigration(withMigrator(p), '2', 'create table note (id integer, label varchar(50))');
  await p.write(tags('a')).api.migrate();
  await p.sql("insert into note values (2, 'mine')");
  toolMigration(p, '3', 'insert into tag (id, name) select id, label from note');
  t.is((await p.write(tags('a', 'b')).api.migrate()).conflicts, 1);
  t.deepEqual(await p.column('tag', 'name'), ['a', 'mine']);
});

onEach('follows a table that the migrator renames', async (t, p) => {
  await withMigrator(p)
    .write(tags('a', 'b', 'c'))
    .api.migrate();
  await p.sql('delete from tag where id = 3');
  toolMigration(p, '2', 'alter table tag rename to label');
  p.write({ 'seeds/initial_data.json': p.read('seeds/initial_data.json').replaceAll('"tag"', '"label"') });
  await p.api.migrate();
  t.deepEqual(await p.column('label', 'name'), ['a', 'b']);
});

onEach('calls a function with the URL, which is also in DATABASE_URL', async (t, p) => {
  async function run({ url }) {
    const { configFromUrl } = await import('postmigrate');
    const knex = (await import('knex')).default(configFromUrl(url));
    await knex.raw('create table if not exists tag (id integer primary key, name varchar(50))');
    await knex.destroy();
    if (process.env.DATABASE_URL !== url) throw new Error('another URL');
  }
  await p.configure({ migrator: { run } }).write(tags('news')).api.migrate();
  t.deepEqual(await p.rows('tag'), [[1, 'news']]);
  t.is(process.env.DATABASE_URL, undefined);
  await p.seed('migrate', '--check');
});

onEach('stops at a failed migrator, shows its last words, and makes no table', async (t, p) => {
  p.configure({ migrator: { command: 'echo "no luck with postgres://app:hunter2@db/x" >&2; exit 7' } });
  const { code, stderr } = await p.attempt('migrate', '-v', '0');
  t.is(code, 1);
  t.regex(stderr, /The migrator failed: .* exited with 7\.\n {2}no luck with/);
  t.notRegex(stderr, /hunter2/);
  t.deepEqual(await p.tables({ own: true }), []);
});

onEach('runs one migrator at a time', async (t, p) => {
  withMigrator(p, { migrator: { ...MIGRATOR, command: 'mkdir busy && node tool.js && rmdir busy' } }).write(tags('a'));
  await Promise.all([p.seed('migrate'), p.seed('migrate'), p.seed('migrate')]);
  t.is(await p.count('tag'), 1);
});

for (const signal of ['SIGTERM', 'SIGKILL']) {
  onSqlite(`ends the migrator, and what it has started, on ${signal}`, async (t, p) => {
    p.configure({ migrator: { command: 'node wait.js; echo > went-on' } }).write({
      'wait.js': `import fs from 'node:fs';
        process.on('SIGTERM', () => { fs.writeFileSync('ended', ''); process.exit(); });
        fs.writeFileSync('started', ''); setInterval(() => {}, 1000);`,
    });
    const child = p.start(['migrate']);
    await until(() => p.exists('started'));
    child.kill(signal);
    t.not((await child.done).code, 0);
    await until(() => p.exists('ended'));
    t.false(p.exists('went-on'));
  });
}

onSqlite("finds the project's own commands, and keeps a file: URL a file: URL", async (t, p) => {
  p.write({ 'node_modules/.bin/tool': '#!/bin/sh\necho "$DATABASE_URL" > url' });
  fs.chmodSync(p.path('node_modules/.bin/tool'), 0o755);
  const { stderr } = await p.configure({ migrator: { command: 'tool' } }).seed('migrate', '--url', 'file:./dev.db');
  t.is(p.read('url'), `file:${p.path('dev.db')}\n`);
  t.regex(stderr, /The migrator has made no table .* Does it read DATABASE_URL/);
});

onSqlite('goes on in the new file when the migrator replaces the database', async (t, p) => {
  await withMigrator(p).write(tags('a')).api.migrate();
  p.configure({ migrator: { ...MIGRATOR, command: `rm ${p.database.name} && node tool.js` } });
  await p.api.migrate();
  t.deepEqual(
    (await p.dump()).map(({ fields }) => fields.name),
    ['a'],
  );
});

on('postgresql', "gives the migrator the knexfile's search path", async (t, p) => {
  await p.sql('create schema shop');
  withMigrator(p)
    .configure(p.settings, { searchPath: ['shop'] })
    .write(tags('a'));
  await p.api.migrate();
  t.deepEqual(await p.rows('shop.tag'), [[1, 'a']]);
});

onEach('checks and rehearses in throwaway databases, also where the tool reads a second URL', async (t, p) => {
  withMigrator(p, { migrator: { ...MIGRATOR, command: 'DATABASE_URL=$DIRECT_URL node tool.js' } }).write(tags('a'));
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', ...args], { cwd: p.dir });
  p.write({ '.gitignore': 'node_modules\n*.sqlite3*' });
  for (const args of [
    ['init', '-q'],
    ['add', '.'],
    ['commit', '-qm', 'first'],
  ]) {
    git(...args);
  }
  toolMigration(p, '2', 'alter table tag add hue integer').write(tags('b'));

  const { code, stdout, stderr } = await p.start(['check', '--from', 'HEAD'], { env: { DIRECT_URL: p.url } }).done;
  t.is(code, 0, stderr);
  t.regex(stdout, /run the migrator[^]*\+ name: "b"[^]*same as a fresh install/);
  t.deepEqual(await p.tables({ own: true }), []);
});

onEach('makes a new template when the files change', async (t, p) => {
  withMigrator(p).write(tags('a'));
  t.teardown(() => dropTemplatesOf(p));
  async function readTags() {
    const database = await createTestDatabase({ cwd: p.dir });
    const rows = await database.knex('tag');
    await database.close();
    return rows;
  }
  t.deepEqual(await readTags(), [{ id: 1, name: 'a' }]);
  toolMigration(p, '2', 'alter table tag add hue integer');
  t.deepEqual(await readTags(), [{ id: 1, name: 'a', hue: null }]);
  p.configure({ migrator: { command: MIGRATOR.command } });
  await t.throwsAsync(readTags(), { message: /needs seed.migrator.files/ });
  p.configure({ migrator: MIGRATOR });
});

onSqlite('says what cannot work', async (t, p) => {
  withMigrator(p);
  const commands = [
    ['migrate', 'main', 'zero'],
    ['reset', 'main', '--no-input'],
    ['sqlall', 'main'],
    ['sqlreset', 'main'],
    ['makemigration', 'main', 'x'],
  ];
  for (const args of commands) {
    t.regex((await p.attempt(...args)).stderr, /needs knex's migrations, and here seed.migrator/);
  }
  t.regex((await p.attempt('flush', '--no-input')).stderr, /Run seed migrate first/);
  t.regex((await p.attempt('migrate', '--url', 'sqlite::memory:')).stderr, /needs a URL for the database/);
  p.configure({ migrator: { command: 'true', files: ['gone'] } });
  t.regex((await p.attempt('migrate')).stderr, /seed.migrator.files names gone, but there is no such/);
  p.configure({ migrator: { files: ['db'] } });
  t.regex((await p.attempt('migrate')).stderr, /needs either "command" or "run"/);
  t.deepEqual(await p.tables({ own: true }), []);
});

onSqlite("doesn't run an old replica's migrator", async (t, p) => {
  await withMigrator(p, { release: 2 }).api.migrate();
  const report = await p.configure({ migrator: { command: 'false' }, release: 1 }).api.migrate();
  t.deepEqual([report.aheadApps, report.upToDate], [['main'], true]);
});

onSqlite("refuses Kysely's migrations where there is no migrator", async (t, p) => {
  p.write({
    'migrations/1.js': `export const up = (db) => db.schema.createTable('tag').addColumn('id', 'integer').execute();`,
  });
  for (const command of ['migrate', 'check']) {
    t.regex(
      (await p.attempt(command)).stderr,
      /migrations\/1.js: this is a migration for Kysely, .* set seed.migrator/,
    );
  }
  t.deepEqual(await p.tables({ own: true }), []);
});
