import test from 'ava';
import { backendNamed } from '../../src/backends/index.ts';
import { reachOfLoss, ScriptLosses } from '../../src/backends/statements/loss.ts';
import { withMigrator } from '../support/migrator.js';
import { onEach, onSqlite } from '../support/project.js';

async function oldProject(p, script) {
  await p.sql('create table note (id integer, name varchar(20))', "insert into note values (1, 'precious')");
  return p.configure(undefined).write({ 'sql/note.sql': script });
}

const DESTRUCTIVE = [
  'drop table if exists note; create table note (id integer);',
  '-- tidy up\nDELETE FROM note;',
  "update note set name = 'x';",
  'alter table note drop column name;',
  'create view recent as select * from note; delete from recent;',
];

onEach('stops a first run before a script that would destroy rows, and writes nothing', async (t, p) => {
  await oldProject(p, '');
  for (const script of DESTRUCTIVE) {
    const { code, stderr } = await p.write({ 'sql/note.sql': script }).attempt('migrate');
    t.is(code, 1);
    t.regex(
      stderr,
      /sql\/note.sql:\d: .* rows of note[^]*-- seed:run once[^]*To ignore it[^]*--accept-hook sql\/note.sql/,
    );
    t.is((await p.attempt('migrate', '--dry-run')).code, 1);
  }
  t.deepEqual(await p.tables({ own: true }), ['note']);
  t.deepEqual(await p.rows('note'), [[1, 'precious']]);
});

onEach('stops beside a migrator too', async (t, p) => {
  withMigrator(await oldProject(p, 'delete from note;'));
  t.regex((await p.attempt('migrate')).stderr, /rows of note/);
  t.is(await p.count('note'), 1);
});

onEach('records such a script without running it, when it is accepted', async (t, p) => {
  await oldProject(p, 'delete from note;');
  await p.seed('migrate', '--accept-hook', 'sql/note.sql');
  await p.seed('migrate', '--check');
  t.is(await p.count('note'), 1);
});

onEach('runs one that says it is a hook', async (t, p) => {
  await oldProject(p, '-- seed:run once\ndelete from note;');
  await p.seed('migrate');
  t.is(await p.count('note'), 0);
});

onEach('runs one that harms no row', async (t, p) => {
  await oldProject(
    p,
    "create table spare (id integer); delete from spare; insert into note values (2, 'drop table note');",
  );
  await p.seed('migrate');
  t.is(await p.count('note'), 2);
});

onSqlite('still stops on the next run, where a migration has only then given the table its name', async (t, p) => {
  await p.sql('create table old (id integer)', 'insert into old values (1)');
  p.configure(undefined).write({
    'migrations/1.js': "export const up = (knex) => knex.schema.renameTable('old', 'note');",
    'sql/note.sql': 'delete from note;',
  });
  for (let run = 0; run < 2; run++) t.regex((await p.attempt('migrate')).stderr, /rows of note/);
  t.regex((await p.configure({ timestamps: 'iso' }).attempt('migrate')).stderr, /rows of note/);
  t.is(await p.count('note'), 1);
});

test('knows which statements may lose rows', async (t) => {
  const backend = await backendNamed('postgresql');
  const reaches = (sql) => {
    const reach = reachOfLoss(sql, backend);
    return reach === 'any' || reach.includes('note');
  };
  const harmful = [
    'truncate "note"',
    'drop table other cascade',
    'drop schema public cascade',
    'insert into note values (1) on conflict (id) do update set id = 2',
    'with gone as (delete from note returning *) select 1',
    'alter table note alter column name type char(1)',
    'select wipe()',
    'do $$ begin delete from note; end $$',
  ];
  const harmless = [
    'create index on note (id)',
    'insert into note values (1) on conflict do nothing',
    'alter table note add constraint c foreign key (a) references b on delete cascade',
    'drop view note_names',
    'delete from other',
  ];
  t.deepEqual(
    harmful.filter((sql) => !reaches(sql)),
    [],
  );
  t.deepEqual(harmless.filter(reaches), []);
});

test('follows a write through the views and triggers that the script has made', async (t) => {
  const backend = await backendNamed('postgresql');
  const lastReach = (...script) => {
    const losses = new ScriptLosses(backend, []);
    return script.map((sql) => losses.reachOfNext(sql)).at(-1);
  };
  const insert = 'insert into tag values (1)';
  const functionThat = (body) => `create or replace function f() returns trigger as $$ begin ${body}; end $$`;
  const trigger = 'create trigger t after insert or update on tag for each row execute function f()';
  t.is(lastReach('create or replace view app."V" (a) as select 1', 'update "V" set a = 2'), 'any');
  t.is(lastReach('create trigger t after insert on tag begin delete from note; end', insert), 'any');
  t.is(lastReach('create rule r as on insert to tag do also delete from note', insert), 'any');
  t.is(lastReach(functionThat('DELETE FROM note'), trigger, insert), 'any');
  t.deepEqual(lastReach(functionThat('new.at = now()'), trigger, insert), []);
  t.deepEqual(lastReach('create view v as select * from tag', insert), []);
});
