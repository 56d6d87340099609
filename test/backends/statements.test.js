import test from 'ava';
import { backendNamed } from '../../src/backends/index.ts';
import { effectsOf } from '../../src/backends/statements/read.ts';

const nameOf = ({ schema, name }) => (schema === undefined ? name : `${schema}.${name}`);

function describe({ kind, table, column, to, savepoint, isTemporary }) {
  const target = typeof to === 'object' ? nameOf(to) : to;
  return [kind, isTemporary && 'temporary', table && nameOf(table), column, target, savepoint]
    .filter(Boolean)
    .join(' ');
}

const ALL = ['sqlite3', 'postgresql', 'mysql'];

const CASES = [
  [ALL, 'create table if not exists tag (id int)', ['create tag']],
  [ALL, 'create temporary table tag (id int)', ['create temporary tag']],
  [ALL, 'drop table if exists backup.tag', ['drop backup.tag']],
  [ALL, '-- DROP TABLE tag;\ncreate table word (id int)', ['create word']],
  [ALL, '/* drop table tag; */ alter /* why */ table tag rename to word', ['alter tag', 'rename tag word']],
  [ALL, "insert into note values ('drop table tag; create table tag (id int)')", ['write note']],
  [ALL, "create table note (text varchar(30) default '; drop table tag')", ['create note']],
  [ALL, 'delete from note; drop table tag;', ['write note', 'drop tag']],
  [ALL, 'alter table tag rename column a to b', ['alter tag', 'rename-column tag a b']],
  [ALL, 'alter table tag add column colour int', ['alter tag', 'add-column tag colour']],
  [ALL, 'alter table tag add constraint one unique (a)', ['alter tag']],
  [ALL, 'create unique index by_name on tag (name)', []],
  [ALL, 'select count(*) from tag where id in (1, 2)', []],
  [ALL, 'select make_tables()', ['unknown']],
  [ALL, 'call make_tables', ['unknown']],
  [ALL, "select 'never closed", ['unknown']],
  [ALL, 'savepoint one; rollback to savepoint one; rollback', ['savepoint one', 'rollback-to one', 'rollback']],
  [['sqlite3'], 'alter table [my tag] rename to "my ""word"""', ['alter my tag', 'rename my tag my "word"']],
  [['sqlite3'], 'create trigger t after insert on a begin delete from b; end', []],
  [['sqlite3'], 'insert or replace into main.tag values (1)', ['write main.tag']],
  [['postgresql'], "set local lock_timeout = '5s'; alter table tag rename to word", ['alter tag', 'rename tag word']],
  [['postgresql'], 'set search_path = other', ['unknown']],
  [['postgresql'], 'DROP TABLE Tag, "Tag"', ['drop tag', 'drop Tag']],
  [['postgresql'], 'drop table tag cascade', ['drop tag', 'unknown']],
  [['postgresql'], 'alter table s.tag rename to word', ['alter s.tag', 'rename s.tag s.word']],
  [['postgresql'], 'alter table only tag set schema s', ['alter tag', 'rename tag s.tag']],
  [['postgresql'], 'alter table tag rename a to b', ['alter tag', 'rename-column tag a b']],
  [['postgresql'], 'alter table tag rename constraint a to b', ['alter tag']],
  [['postgresql'], 'alter table tag add column if not exists a int', ['alter tag']],
  [['postgresql'], 'select * into copy from tag', ['unknown']],
  [['postgresql'], 'create function f() returns void as $$ begin drop table tag; end $$ language plpgsql', []],
  [['postgresql'], 'do $x$ begin if true then drop table tag; end if; end $x$', ['drop tag', 'unknown']],
  [['mysql'], 'rename table a to b, other.c to `d`', ['rename a b', 'rename other.c d']],
  [['mysql'], 'alter table a rename as b, change x y int', ['alter a', 'rename-column a x y', 'rename a b']],
  [['mysql'], 'alter table a rename index x to y', ['alter a']],
  [['mysql'], '# drop table a\ncreate or replace table b (id int)', ['drop b', 'create b']],
  [['mysql'], '/*!40000 DROP TABLE IF EXISTS `a` */', ['drop a']],
  [['mysql'], 'drop temporary table a', ['drop temporary a']],
  [['mysql'], 'create definer = root@localhost procedure p() begin drop table a; drop table b; end', ['unknown']],
];

for (const [backends, sql, expected] of CASES) {
  for (const name of backends) {
    test(`${name} reads: ${sql.replaceAll('\n', ' ')}`, async (t) => {
      const backend = await backendNamed(name);
      t.deepEqual(effectsOf(sql, backend).map(describe), expected);
    });
  }
}
