import { migration, on } from '../support/project.js';

const TRIGGER = 'create trigger a before insert on item for each row';

on('mysql', 'says what a trigger needs under binary logging', async (t, p) => {
  const [[isGuarded]] = await p.sql('select @@log_bin and not @@log_bin_trust_function_creators');
  if (!Number(isGuarded)) return t.pass('This server lets anyone make a trigger.');
  await p.sql('create table item (id integer)');
  const url = await p.user(`grant all on ${p.database.name}.* to USER`);
  const sql = `${TRIGGER} set new.id = 1`;
  const advice = /needs a user with SUPER, or log_bin_trust_function_creators = 1 on the server/;

  const hook = await p.write({ 'sql/item.sql': sql }).attempt('migrate', '--url', url);
  t.regex(hook.stderr, advice);
  t.regex(hook.stderr, /None of its statements was applied/);
  const migrated = await p.write({ 'migrations/1.js': migration(sql) }).attempt('migrate', '--url', url);
  t.regex(migrated.stderr, /migrations\/1.js failed/);
  t.regex(migrated.stderr, advice);
});

on('mysql', 'advises DELIMITER for a body that a semicolon has cut, and for no other syntax error', async (t, p) => {
  await p.sql('create table item (id integer)');
  const failureOf = async (sql) => (await t.throwsAsync(p.write({ 'sql/item.sql': sql }).api.migrate())).message;
  t.regex(await failureOf(`${TRIGGER}\nbegin\n  set new.id = 1;\nend;`), /"DELIMITER \/\/"/);
  t.regex(await failureOf('create definer = current_user procedure b() begin select 1; end;'), /"DELIMITER \/\/"/);
  t.notRegex(await failureOf(`delimiter //\n${TRIGGER} begin sett new.id = 1; end //`), /DELIMITER/);
  t.notRegex(await failureOf(`${TRIGGER} sett new.id = 1;`), /DELIMITER/);
});
