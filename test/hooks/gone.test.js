import { migration, on, onEach, onSqlite } from '../support/project.js';
import { creating } from '../support/schemas.js';

const withTables = (p) =>
  p.write({
    'migrations/1.js': creating(
      p,
      'create table price (id integer primary key, amount integer)',
      'create table tax (id integer)',
      'create table zone (id integer)',
    ),
  });
const onChange = (up, down) => `-- seed:run on-change\n${up}\n${down === undefined ? '' : `-- seed:down\n${down}`}`;
const view = (name, source = 'price') => `create view ${name} as select id from ${source};`;
const install = (p, hook, others = {}) =>
  withTables(p)
    .write({ 'sql/price.sql': hook, ...others })
    .api.migrate();
const reasons = async (p, options) => (await p.api.migrate(options)).hooks.map(({ reason }) => reason);

/** Statements that make and drop a trigger which copies each new price's id to `tax`. */
function trigger({ backend }, table = 'price') {
  const head = `create trigger Taxed after insert on ${table} for each row`;
  const body = 'insert into tax values (new.id);';
  if (backend === 'sqlite3') return { up: `${head} begin ${body} end;`, down: 'drop trigger Taxed;' };
  if (backend === 'mysql') return { up: `${head} ${body}`, down: 'drop trigger Taxed;' };
  return {
    up: `create or replace function taxed() returns trigger language plpgsql as $$ begin ${body} return null; end $$;
      ${head} execute function taxed();`,
    down: `drop trigger Taxed on ${table};`,
  };
}

onEach('a view that a migration drops comes back in the same run, and then it settles', async (t, p) => {
  await install(p, onChange(view('prices'), 'drop view prices;'));
  p.write({ 'migrations/2.js': migration('drop view prices') });
  t.deepEqual(await reasons(p), ['gone']);
  t.is(await p.count('prices'), 0);
  t.deepEqual(await reasons(p), []);
});

onEach('a dry run, --check and status show what is gone', async (t, p) => {
  await install(p, onChange(view('prices')), { 'sql/tax.sql': view('taxes') });
  await p.sql('drop view prices', 'drop view taxes');
  const { code, stdout } = await p.attempt('migrate', '--check');
  t.is(code, 3);
  t.regex(stdout, /run sql\/price.sql: something that it made is gone/);
  t.regex((await p.seed('status')).stdout, /price.sql +its view prices is gone, and it will run again/);
  await p.api.migrate();
  t.like((await p.api.status()).apps[0].hooks, [{ state: 'done' }, { state: 'gone', gone: ['view taxes'] }]);
});

for (const hasDown of [true, false]) {
  onEach(`a hook ${hasDown ? 'with' : 'without'} a down part brings back each of several objects`, async (t, p) => {
    const { up, down } = trigger(p);
    const dropIndex = `drop index by_amount${p.backend === 'mysql' ? ' on price' : ''};`;
    const drops = [p.dialect('drop view "All Prices";'), 'drop view b;', dropIndex, down];
    const made = [p.dialect(view('"All Prices"')), view('b'), 'create index by_amount on price (amount);', up];
    await install(p, onChange(made.join('\n'), hasDown ? drops.join('\n') : undefined));
    for (const drop of drops) {
      await p.sql(drop);
      t.like(await p.api.migrate(), { hooks: [{ reason: 'gone' }], warnings: [] });
    }
    await p.sql('insert into price values (4, 1)');
    t.deepEqual(await p.column('tax', 'id'), [4]);
    await t.notThrowsAsync(p.sql(...drops));
  });
}

on(['postgresql', 'mysql'], 'brings back a function and a procedure', async (t, p) => {
  const routines = {
    postgresql: `create function calc(a int, b int) returns int language sql as 'select 1';
      create procedure two() language sql as 'select 2';`,
    mysql: `delimiter //\ncreate definer = current_user() function calc(a int, b int) returns int deterministic return 1//
      /*!50003 CREATE*/ /*!50003 PROCEDURE two() begin select 2; end */ //\ndelimiter ;`,
  };
  await install(p, onChange(routines[p.backend], 'drop function calc;\ndrop procedure two;'));
  for (const drop of ['drop function calc', 'drop procedure two']) {
    await p.sql(drop);
    t.deepEqual(await reasons(p), ['gone']);
  }
  t.deepEqual(await p.sql('select calc(1, 2)'), [[1]]);
  t.deepEqual(await reasons(p), []);
});

onEach('bringing back a view costs no rows, though the down part drops a table', async (t, p) => {
  const up = `create table audit (id integer); insert into audit values (1); ${view('a', 'audit')} ${view('b')}`;
  await install(p, onChange(up, 'drop view a; drop view b; drop table audit;'));
  await p.sql('insert into audit values (2)', 'drop view a');
  t.deepEqual(await reasons(p), ['gone']);
  t.deepEqual(await p.column('a', 'id'), [1, 2]);
});

onSqlite('brings back a trigger that a rebuild by hand has lost', async (t, p) => {
  const { up, down } = trigger(p);
  await install(p, onChange(up, down));
  const rebuild = ['create table copy (id integer primary key)', 'insert into copy select id from price'];
  await p
    .write({ 'migrations/2.js': migration([...rebuild, 'drop table price', 'alter table copy rename to price']) })
    .api.migrate();
  await p.sql('insert into price values (4)');
  t.deepEqual(await p.column('tax', 'id'), [4]);
});

onEach("a trigger that follows its table's rename is not gone", async (t, p) => {
  await install(p, onChange(trigger(p, 'zone').up));
  t.deepEqual(await reasons(p.write({ 'migrations/2.js': migration('alter table zone rename to area') })), []);
});

onEach('what a hook itself or a later one drops is not gone', async (t, p) => {
  const hook = onChange(`${view('a')} ${view('b')} drop view a; create index by_id on zone (id);`);
  const { hooks } = await install(p, hook, { 'sql/tax.sql': 'drop view b; drop table zone;' });
  t.is(hooks.length, 2);
  t.deepEqual(await reasons(p), []);
  t.like((await p.api.status()).apps[0].hooks, [{ state: 'done' }, { state: 'done' }]);
});

on(['sqlite3', 'postgresql'], 'temporary objects are not gone', async (t, p) => {
  const hook = 'create temp view a as select 1; create temp table work (id integer); create index by_id on work (id);';
  t.is((await install(p, onChange(hook))).hooks.length, 1);
  t.deepEqual(await reasons(p), []);
});

onEach('a faked hook does not run for the view that it never made', async (t, p) => {
  await withTables(p).api.migrate();
  await p.write({ 'sql/price.sql': onChange(view('prices')) }).api.migrate({ fake: true });
  t.deepEqual(await reasons(p), []);
});

onEach('--fake leaves a view that is gone for the next run', async (t, p) => {
  await install(p, onChange(view('prices')));
  await p.sql('drop view prices');
  await p.api.migrate({ fake: true });
  t.deepEqual(await reasons(p), ['gone']);
});

on('postgresql', "views that another hook's CASCADE drops come back, in their order", async (t, p) => {
  const base = (note) => onChange(`${view('a')} -- ${note}`, 'drop view a cascade;');
  await install(p, base(1), {
    'sql/tax.sql': onChange(view('b', 'a'), 'drop view b;'),
    'sql/zone.sql': onChange('create materialized view c as select * from b;', 'drop materialized view c;'),
  });
  t.deepEqual(await reasons(p.write({ 'sql/price.sql': base(2) })), ['changed', 'gone', 'gone']);
  t.is(await p.count('c'), 0);
});

on('postgresql', "a hook runs again though another's view stands on one that it still has", async (t, p) => {
  await install(p, onChange(view('a') + view('b'), 'drop view a, b;'), { 'sql/tax.sql': view('c', 'a') });
  await p.sql('drop view b');
  t.regex((await p.api.migrate()).warnings[0], /other objects depend.*\nGoing on with sql\/price.sql without a down/);
  t.is(await p.count('b'), 0);
});

on('postgresql', 'tells schemas apart, and triggers of one name', async (t, p) => {
  await p.sql('create schema other', 'create view other.a as select 1');
  const conditional = `do $$ begin if false then ${view('never')} end if; end $$;`;
  await install(p, onChange(`${view('a')} ${view('other.b')} ${conditional}`, 'drop view a, other.b;'), {
    'sql/tax.sql': onChange(`set search_path = other; ${view('c', 'public.tax')}`),
    'sql/zone.sql': onChange(trigger(p).up + trigger(p, 'zone').up),
  });
  t.deepEqual(await reasons(p), []);
  for (const drop of ['drop view a', 'drop view other.b', 'drop view other.c', 'drop trigger taxed on zone']) {
    await p.sql(drop);
    t.deepEqual(await reasons(p), ['gone'], drop);
  }
});

on('mysql', 'a user who may not see triggers is not told that they are gone', async (t, p) => {
  await install(p, onChange(view('prices') + trigger(p).up));
  const [[database]] = await p.sql('select database()');
  const url = await p.user(`grant select on \`${database.replaceAll('_', '\\_')}\`.* to USER`);
  t.is((await p.attempt('migrate', '--check', '--url', url)).code, 0);
  await p.sql('drop view prices');
  t.is((await p.attempt('migrate', '--check', '--url', url)).code, 3);
});

onEach('a changed hook and a rollback bear a view that is gone', async (t, p) => {
  await install(p, onChange(view('a'), 'drop view a;'));
  await p.sql('drop view a');
  t.deepEqual((await p.write({ 'sql/price.sql': onChange(view('b'), 'drop view b;') }).api.migrate()).warnings, []);
  await p.sql('drop view b');
  await p.api.migrate({ app: 'main', target: 'zero' });
  t.deepEqual(await p.tables(), []);
});

for (const down of ['delete from nowhere;', 'drop view misspelt;']) {
  onEach(`the file's present down takes the place of a stored "${down}"`, async (t, p) => {
    await install(p, onChange(view('a'), down));
    await p
      .write({ 'sql/price.sql': onChange('create view a as select amount from price;', 'drop view a;') })
      .api.migrate();
    t.deepEqual(await p.column('a', 'amount'), []);
  });
}

onEach('a stored down that fails names a way on, which works', async (t, p) => {
  await install(p, onChange('insert into tax values (1);', 'delete from nowhere;'));
  await t.throwsAsync(p.write({ 'sql/price.sql': onChange('insert into tax values (2);') }).api.migrate(), {
    message: /as it last ran.*nowhere[^]*below "-- seed:down" in sql\/price.sql, or leave that line with nothing/,
  });
  await p.write({ 'sql/price.sql': onChange('insert into tax values (2);', '') }).api.migrate();
  t.deepEqual(await p.column('tax', 'id'), [1, 2]);
});

onEach('a failure of the new text is not blamed on the down', async (t, p) => {
  await install(p, onChange(view('a'), 'drop view a;'));
  await t.throwsAsync(p.write({ 'sql/price.sql': onChange('nonsense;', 'select 1;') }).api.migrate(), {
    message: /^sql\/price.sql:2: [^]*tries the file again.$/,
  });
});

onEach('--accept-hook accepts one edit, and skips no migration or other hook', async (t, p) => {
  await install(p, 'insert into tax values (1);');
  const { warnings } = await p.write({ 'sql/price.sql': 'insert into tax values (2);' }).api.migrate();
  p.write({ 'migrations/2.js': migration('insert into tax values (3)'), 'sql/tax.sql': 'insert into tax values (4);' });
  const command = /seed (migrate --accept-hook .*)/.exec(warnings[0])[1];
  await p.seed(...command.split(' '));
  t.deepEqual(await p.column('tax', 'id'), [1, 3, 4]);
  t.deepEqual((await p.api.migrate()).warnings, []);
});

onSqlite('--accept-hook refuses a file that is no hook', async (t, p) => {
  await install(p, 'select 1;');
  await t.throwsAsync(p.api.migrate({ acceptHooks: ['sql/prices.sql'] }), {
    message: /no hook "sql\/prices.sql".*Did you mean "sql\/price.sql"/,
  });
});

onEach('a file that is named for a view is told so', async (t, p) => {
  const { warnings } = await install(p, view('a'), { 'sql/a.sql': 'select 1;', 'sql/b.sql': view('b') });
  t.regex(warnings[0], /sql\/a.sql is never run: a is a view/);
  t.regex(warnings[1], /sql\/b.sql is never run: b is a view/);
});

for (const mode of ['once', 'on-change']) {
  onEach(`status names a deleted ${mode} hook, until an empty file has retired it`, async (t, p) => {
    await install(p, `-- seed:run ${mode}\n${view('a')}\n-- seed:down\ndrop view a;`);
    t.is((await p.api.status()).deletedHooks, undefined);
    t.deepEqual((await p.write({ 'sql/price.sql': null }).api.migrate()).warnings, []);
    t.regex((await p.seed('status')).stdout, /\[!\] sql\/price.sql {2}applied, but its file is gone/);

    t.deepEqual(await reasons(p.write({ 'sql/price.sql': '-- seed:run on-change' })), ['changed']);
    await t.notThrowsAsync(p.sql(view('a')), 'The view is gone, so its name is free.');
    t.like(await p.api.migrate(), { upToDate: true, hooks: [], warnings: [] });
    t.is((await p.write({ 'sql/price.sql': null }).api.status()).deletedHooks, undefined);
  });
}

onEach('a hook that had no down part is retired by a file that has only one', async (t, p) => {
  await install(p, view('a'));
  await p.write({ 'sql/price.sql': onChange('', 'drop view a;') }).api.migrate();
  await t.notThrowsAsync(p.sql(view('a')), 'The view is gone, so its name is free.');
  t.deepEqual(await reasons(p), []);
});
