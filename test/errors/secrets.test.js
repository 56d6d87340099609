import { migration, on, onEach, onSqlite, record } from '../support/project.js';

const SECRET = /Xyzzy|Plugh|424242/;
const outputOf = async (p, args, options) => {
  const { stdout, stderr, code } = await p.start([...args, '--traceback'], options).done;
  return { code, text: stdout + stderr };
};

onSqlite('shows no password, whatever is wrong with its URL and wherever that is given', async (t, p) => {
  const urls = [
    '"postgres://u:Xyzzy@127.0.0.1:1/d"',
    'postgres://u:Xyzzy Plugh#@127.0.0.1:1/d',
    'postgress://u:Xyzzy@127.0.0.1:1/d',
    'postgres:/u:Xyzzy@127.0.0.1:1/d.db',
    'u:Xyzzy@127.0.0.1:1/d.db',
    'sqlite://u:Xyzzy@127.0.0.1:1/d',
    'mysql://u:Xyzzy/Plugh@127.0.0.1:1/d',
    'host=127.0.0.1 port=1 password=Xyzzy',
    'postgres://127.0.0.1:1/d?password=Xyzzy&Plugh',
  ];
  const knexfiles = [
    "import { configFromUrl } from 'postmigrate'; export default configFromUrl(process.env.DATABASE_URL);",
    "export default { client: 'better-sqlite3', connection: process.env.DATABASE_URL };",
  ];
  for (const url of urls) {
    const results = await Promise.all([
      outputOf(p, ['migrate', '--url', url]),
      outputOf(p, ['migrate', `--uri=${url}`]),
    ]);
    for (const source of knexfiles) {
      results.push(await outputOf(p.write({ 'knexfile.js': source }), ['migrate'], { env: { DATABASE_URL: url } }));
    }
    p.configure({});
    for (const { code, text } of results) {
      t.not(code, 0, url);
      t.notRegex(text, SECRET, url);
    }
  }
});

onEach('plans, JSON and errors all hide the value of a secret field', async (t, p) => {
  await p.sql(
    'create table account (id SERIAL, password varchar(40) unique, pin_secret integer, token json, name text)',
    "insert into account (id, password, pin_secret) values (1, 'Xyzzy-one', 424242)",
  );
  const plan = [
    record('account', 1, { password: 'Plugh', pin_secret: 1, name: 'shown' }),
    record('account', undefined, { password: 'Plugh-two' }),
  ];
  p.write({ 'seeds/initial_data.json': plan });
  for (const args of [
    ['migrate', '--dry-run'],
    ['migrate', '--dry-run', '--json'],
    ['loaddata', 'initial_data', '--dry-run', '--json'],
  ]) {
    const { text } = await outputOf(p, args);
    t.regex(text, /shown/);
    t.notRegex(text, SECRET);
  }
  const faulty = {
    'type.json': [record('account', 2, { pin_secret: 'Xyzzy' })],
    'clash.json': [record('account', 2, { password: 'Xyzzy-one' })],
    'syntax.json': '[{"model": "account", "fields": {"password": Xyzzy}}]',
    'alias.yaml': '- model: account\n  fields:\n    password: *Xyzzy\n',
    'near.yaml': '- model: account\n  fields:\n    password: Xyzzy\n   name: [\n',
    'account.csv': 'id,token\n2,{Xyzzy\n',
  };
  for (const name of Object.keys(faulty)) {
    const { code, text } = await outputOf(p.write(faulty), ['loaddata', name]);
    t.is(code, 1, name);
    t.regex(text, new RegExp(`${name}:\\d`));
    t.notRegex(text, SECRET);
  }
});

on('postgresql', 'a constraint that fails at the commit hides a secret too', async (t, p) => {
  await p.sql('create table account (id SERIAL, token text unique deferrable initially deferred)');
  const { message } = await t.throwsAsync(p.load([1, 2].map((pk) => record('account', pk, { token: 'Xyzzy' }))));
  t.regex(message, /Key \(token\)=\(\*\*\*\)/);
});

onSqlite('refuses our settings under a key that is nearly seed', async (t, p) => {
  const settings = { models: { person: { mask: { email: 'email' } } } };
  for (const key of ['seeds', 'sead', 'Seed', 'postmigrate', 'migrations']) {
    await t.throwsAsync(p.configure(undefined, { [key]: settings }).api.status(), {
      message: new RegExp(`"${key}" has "models"`),
    });
  }
  p.write({ 'knexfile.js': `export default ${JSON.stringify({ development: p.database.config, seeds: settings })};` });
  await t.throwsAsync(p.api.status(), { message: /"seeds" has "models". Move it to the top-level key "seed"/ });
  t.regex((await p.configure({}, settings).api.status()).warnings[0], /"models" is ignored/);
  const others = { seeds: { directory: 'seeds' }, models: './models' };
  t.deepEqual(
    (
      await p
        .configure({}, others)
        .write({ 'migrations/1.js': migration('select 1') })
        .api.migrate()
    ).warnings,
    [],
  );
});

onSqlite("warns when an environment's own seed key drops the shared models", async (t, p) => {
  const environments = {
    seed: { models: { person: { mask: { email: 'email' } } } },
    development: { ...p.database.config, seed: {} },
  };
  p.write({ 'knexfile.js': `export default ${JSON.stringify(environments)};` });
  t.regex((await p.api.status()).warnings[0], /the shared "seed.models" is ignored/);
});

onEach("a script's failed statement is shown without its values", async (t, p) => {
  await p.sql('create table account (name text not null, password text)');
  p.write({ 'add.js': "export const run = (knex) => knex('account').insert({ name: null, password: 'Xyzzy' });" });
  const { text } = await outputOf(p, ['runscript', 'add.js']);
  t.regex(text, /insert into .account./);
  t.notRegex(text, SECRET);
});

on(['postgresql', 'mysql'], 'shows no password from a login that was percent-encoded whole', async (t, p) => {
  const url = Object.assign(new URL(p.url), { username: 'postmigrate_nobody%3AXyzzy', password: '' });
  const { text } = await outputOf(p, ['migrate', '--url', url.href]);
  t.regex(text, /postmigrate_nobody/);
  t.notRegex(text, SECRET);
});
