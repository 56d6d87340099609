import { on, record } from '../support/project.js';
import { breakingAt } from '../support/relay.js';

on('mysql', "lifts the server's time limits, which a slow conversion or a slow reader would run into", async (t, p) => {
  await p.sql(
    'create table item (id SERIAL, seconds integer)',
    `create trigger limits before insert on item for each row
       set new.seconds = least(@@net_read_timeout, @@net_write_timeout, @@wait_timeout)`,
  );
  await p.load([record('item', 1)]);
  t.deepEqual(await p.column('item', 'seconds'), [86_400]);
});

on(
  ['postgresql', 'mysql'],
  'says that nothing was loaded only if the connection broke before the commit',
  async (t, p) => {
    await p.write({ 'a.json': [record('item', 1)] }).sql('create table item (id SERIAL)');
    const before = await p.attempt('loaddata', 'a', '--url', await breakingAt(p, /(insert into|copy) \S*item/i));
    t.regex(before.stderr, /was lost: .*\nNothing was loaded/);
    t.is(await p.count('item'), 0);
    const during = await p.attempt('loaddata', 'a', '--url', await breakingAt(p, /commit\0?$/));
    t.regex(during.stderr, /was lost: .*\nThat was during the commit, so either all of the work was saved or none/);
    t.deepEqual([during.code, await p.count('item')], [1, 1]);
  },
);
