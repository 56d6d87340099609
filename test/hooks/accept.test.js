import { on, onEach } from '../support/project.js';
import { creating } from '../support/schemas.js';

const withTables = (p) =>
  p.write({ 'migrations/1.js': creating(p, 'create table price (id integer)', 'create table tax (id integer)') });
const view = (name) => `create view ${name} as select id from price;`;
const ACCEPT_PRICE = { acceptHooks: ['sql/price.sql'] };
const markAsKilled = (p, file) =>
  p.sql(`insert into seed_meta values ('interrupted', '${JSON.stringify({ file, fake: 'x' })}')`);

on('mysql', 'the command that a half-applied hook advises records that hook alone', async (t, p) => {
  withTables(p).write({ 'sql/price.sql': `${view('a')}\nnonsense;`, 'sql/tax.sql': view('b') });
  const { stderr } = await p.attempt('migrate');
  const [, command] = /finish it by hand and run seed (.*)\.$/m.exec(stderr);
  t.is(command, 'migrate --accept-hook sql/price.sql');
  await p.seed(...command.split(' '));
  t.is(await p.count('b'), 0);
  t.like(await p.api.migrate(), { upToDate: true, warnings: [] });
});

for (const mode of ['once', 'on-change', 'always']) {
  onEach(`accepts a hook that is to run ${mode} and has never been recorded`, async (t, p) => {
    await withTables(p).api.migrate();
    p.write({ 'sql/price.sql': `-- seed:run ${mode}\ninsert into price values (1);` });
    t.deepEqual((await p.api.migrate({ ...ACCEPT_PRICE, dryRun: true })).hooks, []);
    t.like(await p.api.migrate(ACCEPT_PRICE), { hooks: [], warnings: [] });
    t.is(await p.count('price'), 0);
    t.true((await p.api.migrate()).upToDate);
  });
}

onEach('accepts the new text of an on-change hook, after that has failed', async (t, p) => {
  const hook = (up) => ({ 'sql/price.sql': `-- seed:run on-change\n${up}\n-- seed:down\ndrop view a;` });
  await withTables(p)
    .write(hook(view('a')))
    .api.migrate();
  await t.throwsAsync(p.write(hook(`${view('a')}\nnonsense;`)).api.migrate());
  await p.api.migrate(ACCEPT_PRICE);
  t.like(await p.api.migrate(), { upToDate: true, warnings: [] });
});

onEach('runs an accepted hook whose table the same run has made', async (t, p) => {
  const { warnings } = await withTables(p)
    .write({ 'sql/price.sql': view('a') })
    .api.migrate(ACCEPT_PRICE);
  t.regex(warnings[0], /runs as usual: its table is new/);
  t.is(await p.count('a'), 0);
});

on('mysql', "accepting a hook clears a killed run's mark for that hook, and for no other", async (t, p) => {
  await withTables(p).api.migrate();
  await markAsKilled(p.write({ 'sql/price.sql': 'nonsense;', 'sql/tax.sql': view('b') }), 'sql/price.sql');
  await t.throwsAsync(p.api.migrate({ acceptHooks: ['sql/tax.sql'] }), { code: 'SEED_HALF_APPLIED' });
  await p.api.migrate(ACCEPT_PRICE);
  t.is(await p.count('b'), 0);
  t.like(await p.api.migrate(), { upToDate: true, warnings: [] });
});

on('mysql', 'a half-applied down part is not told to record the text that has yet to run', async (t, p) => {
  const hook = (name) => ({
    'sql/price.sql': `-- seed:run on-change\n${view(name)}\n-- seed:down\ndrop view a;\nnonsense;`,
  });
  await withTables(p).write(hook('a')).api.migrate();
  const { message } = await t.throwsAsync(p.write(hook('b')).api.migrate(), { code: 'SEED_HALF_APPLIED' });
  t.notRegex(message, /--accept-hook|--fake/);
});
