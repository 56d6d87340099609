import { on, onEach, onSqlite, record } from '../../support/project.js';

/** `plan` has the columns `slug`, `name` and `token`, and these constraints. */
function plans(p, constraints = ', unique (slug)') {
  return p.sql(
    `create table plan (id SERIAL, slug varchar(20), name varchar(20), token varchar(20)${constraints})`,
    'create table team (id SERIAL, plan_id integer, foreign key (plan_id) references plan (id))',
    `create table team_offers (team_id integer, plan_id integer, primary key (team_id, plan_id),
       foreign key (team_id) references team (id), foreign key (plan_id) references plan (id))`,
  );
}

/** The first line of the error that loading a team gives. */
async function fault(t, p, content, options) {
  const records = typeof content === 'string' ? content : [record('team', 1, content)];
  const { message } = await t.throwsAsync(p.load(records, options));
  return message.split('\n')[0];
}

onEach('says that a bare natural key should be a list', async (t, p) => {
  await plans(p);
  t.is(
    await fault(t, p, '- { model: team, pk: 1, fields: { plan: pro } }', { name: 'data.yaml' }),
    'data.yaml:1: main.team (pk 1): plan: "pro" is not a whole number. To refer to main.plan by its natural key, slug, write [pro], or in JSON ["pro"].',
  );
});

onSqlite("says so of a list's items, and of a spreadsheet's cell", async (t, p) => {
  await plans(p);
  t.regex(
    await fault(t, p, { offers: ['pro', 'free'] }),
    /write \[\[pro\], \[free\]\], or in JSON \[\["pro"\], \["free"\]\]\.$/,
  );
  t.regex(await fault(t, p, 'id,plan\n1,the best\n', { name: 'team.csv' }), /write \["the best"\]\.$/);
});

onSqlite('gives no hint for a number', async (t, p) => {
  await plans(p);
  t.notRegex(await fault(t, p, { plan: '1.5' }), /natural key/);
});

onSqlite('names the fields of a natural key that has several', async (t, p) => {
  await plans(p, ', unique (slug, name)');
  t.regex(await fault(t, p, { plan: 'pro' }), /A natural key of main\.plan is a list: \[slug, name\]\.$/);
});

onSqlite("doesn't repeat a secret in the hint", async (t, p) => {
  await plans(p);
  await p.sql('alter table team add token_id integer references plan (id)');
  t.regex(await fault(t, p, { token: 'hunter2' }), /write \[\*\*\*\]\.$/);
});

onEach('names the unique keys that could be the natural key', async (t, p) => {
  await plans(p, ', constraint a unique (slug), constraint b unique (name, token)');
  const advice = /set naturalKey for main\.plan to one of its unique keys: \['slug'\] or \['name', 'token'\]\.$/;
  t.regex(await fault(t, p, { plan: ['pro'] }), advice);
  t.regex(await fault(t, p, { plan: 'pro' }), advice);
});

on(['sqlite3', 'postgresql'], 'offers the key of a partial index', async (t, p) => {
  await plans(p, '');
  await p.sql('create unique index live on plan (slug) where token is null');
  t.regex(await fault(t, p, { plan: ['pro'] }), /set naturalKey for main\.plan to its unique key: \['slug'\]\.$/);
});
