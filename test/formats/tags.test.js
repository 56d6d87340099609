import fs from 'node:fs';
import path from 'node:path';
import { createTestDatabase } from '../../src/testing/index.ts';
import { migration, onEach, onSqlite, temporaryFolder } from '../support/project.js';
import { INITIAL, shop } from '../support/shop.js';

const KEEP = { initialData: 'keep-edits' };
const PLAN = 'plan:\n  - { slug: pro, stripe_id: !env STRIPE, title: "${STRIPE}" }\n';
/** Every secret in these tests has this in it. */
const MARK = 'zq7xk';

/** Runs the command with these variables. It fails the test if a secret is printed or recorded. */
async function run(t, p, env, ...args) {
  const result = await p.start([...args, '-v', '3', '--traceback'], { env }).done;
  t.false((result.stdout + result.stderr).toLowerCase().includes(MARK), result.stdout + result.stderr);
  const hasLedger = (await p.tables({ own: true })).includes('seed_rows');
  const recorded = hasLedger ? await p.column('seed_rows', 'content') : [];
  t.false(recorded.join().toLowerCase().includes(MARK));
  return result;
}

onEach("!env gives a variable's value, which is neither printed nor recorded", async (t, p) => {
  shop(p, { ...KEEP, prune: true }).write({ [INITIAL]: PLAN });
  await run(t, p, { STRIPE: `${MARK}_1` }, 'migrate');
  t.deepEqual(await p.rows('plan', 'stripe_id', 'title'), [[`${MARK}_1`, '${STRIPE}']]);
  t.is((await run(t, p, { STRIPE: `${MARK}_1` }, 'migrate', '--check', '--strict')).code, 0);

  const rotated = { STRIPE: `${MARK}_2` };
  t.regex((await run(t, p, rotated, 'migrate', '--dry-run')).stdout, /- stripe_id: \*\*\*\n.*\+ stripe_id: \*\*\*\n/);
  await run(t, p, rotated, 'migrate', '--json');
  t.deepEqual(await p.column('plan', 'stripe_id'), [rotated.STRIPE]);

  await p.sql(`update plan set stripe_id = '${MARK}_by_hand'`);
  t.regex((await run(t, p, rotated, 'migrate', '--dry-run')).stdout, /= keep/);
  t.regex((await run(t, p, { STRIPE: `${MARK}_3` }, 'migrate')).stderr, /conflict/);
  await run(t, p, rotated, 'restore', 'plan', '--no-input');
  p.write({ [INITIAL]: 'plan: [{ slug: pro, stripe_id: plain }]' });
  t.regex((await run(t, p, {}, 'migrate')).stderr, /stripe_id from \*\*\* to "plain"/);
});

onEach('a natural key may come from a variable, and is found again by its hash', async (t, p) => {
  const env = { SLUG: `${MARK}_slug` };
  shop(p, { ...KEEP, prune: true }).write({
    [INITIAL]: `feature: [{ slug: !env SLUG }]\nplan: [{ slug: !env SLUG, features: [[!env SLUG]] }]
account: [{ name: ann, plan: [!env SLUG] }]`,
  });
  await run(t, p, env, 'migrate');
  t.is(await p.count('plan_features'), 1);
  await p.sql('delete from account', 'delete from plan');
  await run(t, p, env, 'migrate');
  t.is(await p.count('plan'), 0);
  await run(t, p, env, 'migrate', '--force', '--dry-run', '--json');
  await run(t, p, env, 'migrate', '--force');
  p.write({ [INITIAL]: '[]' });
  t.regex((await run(t, p, {}, 'migrate')).stderr, /3 pruned/);
});

onEach('no error shows a variable', async (t, p) => {
  const convert = { title: (_, fields) => JSON.parse(fields.stripe_id) };
  await shop(p).api.migrate();
  const env = { A: `${MARK}_${MARK}` };
  const faults = {
    'plan: [{ slug: a, seats: !env A }]': /seats: \*\*\* is not/,
    'plan: [{ slug: a, stripe_id: !env A }, { slug: b, stripe_id: !env A }]': /clashes/,
    'account: [{ name: a, plan: [!env A] }]': /does not exist/,
    'account: [{ name: a, plan: !env A }]': /plan: \*\*\*/,
    'plan: [{ slug: a, features: [[!env A]] }]': /does not exist/,
    'plan: [{ slug: !env A, titel: x }]': /titel/,
  };
  for (const [yaml, message] of Object.entries(faults)) {
    t.regex((await run(t, p.write({ [INITIAL]: yaml }), env, 'migrate')).stderr, message);
  }
  shop(p, { models: { plan: { convert } } }).write({ [INITIAL]: 'plan: [{ slug: a, title: t, stripe_id: !env A }]' });
  t.regex((await run(t, p, env, 'migrate')).stderr, /convert function fail/);
});

onEach('what a migration makes of a secret is hashed too', async (t, p) => {
  const env = { STRIPE: `${MARK}_1` };
  await run(t, shop(p, KEEP).write({ [INITIAL]: PLAN }), env, 'migrate');
  p.write({
    'migrations/0002.js': `export async function up(knex) {
      await knex.schema.alterTable('plan', (table) => table.string('copy'));
      await knex.raw('update plan set copy = stripe_id');
      await knex.raw('update plan set stripe_id = upper(stripe_id)');
    }`,
  });
  await run(t, p, env, 'migrate');
  t.deepEqual(await p.column('plan', 'stripe_id'), [env.STRIPE.toUpperCase()]);
  await run(t, p, { STRIPE: `${MARK}_2` }, 'migrate');
  t.deepEqual(await p.column('plan', 'stripe_id'), [`${MARK}_2`]);
});

onSqlite('a variable cannot give the key that the ledger records', async (t, p) => {
  await shop(p).api.migrate();
  for (const yaml of [
    'plan: [{ id: !env N, slug: a }]',
    '- { model: plan, pk: !env N }',
    'plan: [{ slug: a, features: [!env N] }]',
  ]) {
    const { stderr } = await run(t, p.write({ [INITIAL]: yaml }), { N: '731' }, 'migrate');
    t.regex(stderr, /initial_data.yaml:1: .* cannot /);
    t.notRegex(
      stderr.split('\n').find((line) => line.includes('cannot')),
      /731/,
    );
  }
});

onEach('a missing variable or file stops migrate before any write, and all are named', async (t, p) => {
  shop(p).write({
    [INITIAL]: `$requires: [mail]\n${PLAN}  - { slug: b, stripe_id: !env EMPTY }`,
    'seeds/mail.yaml': 'email: [{ slug: a, body: !file gone.html }]',
  });
  const { code, stderr } = await p.start(['migrate'], { env: { EMPTY: '' } }).done;
  t.is(code, 1);
  t.deepEqual(stderr.trim().split('\n'), [
    `${INITIAL}:3: !env STRIPE names a variable that is not set.`,
    `${INITIAL}:4: !env EMPTY names a variable that is empty.`,
    'seeds/mail.yaml:1: !file gone.html names seeds/gone.html, and there is no such file.',
    'Nothing was changed.',
  ]);
  t.deepEqual(await p.tables({ own: true }), []);
});

onSqlite('a missing variable stops reset, but not a rollback', async (t, p) => {
  await shop(p)
    .write({ [INITIAL]: PLAN, '.env': 'STRIPE=a' })
    .seed('migrate');
  p.write({ '.env': null });
  t.is((await p.attempt('reset', 'main', '--no-input')).code, 1);
  t.is(await p.count('plan'), 1);
  await p.seed('migrate', 'main', 'zero');
});

onEach('!file gives text, JSON or bytes, as the column needs', async (t, p) => {
  await p.sql(
    `create table page (id SERIAL, body text, doc json, logo ${p.backend === 'postgresql' ? 'bytea' : 'blob'})`,
  );
  p.write({
    [INITIAL]: 'page: [{ id: 1, body: !file a/b.html, doc: !file a/doc.json, logo: !file ../logo.png }]',
    'seeds/a/b.html': '\ufeff<p>é ${X} !env X</p>\r\n',
    'seeds/a/doc.json': '{ "a": [1] }',
    'logo.png': Buffer.from([255, 0, 1]),
  });
  await p.seed('migrate');
  t.deepEqual((await p.dump(['page']))[0].fields, { body: '<p>é ${X} !env X</p>\r\n', doc: { a: [1] }, logo: '/wAB' });
});

onSqlite('check takes an included file for no fixture', async (t, p) => {
  shop(p).write({ [INITIAL]: 'email: [{ slug: a, body: !file mail/a.json }]', 'seeds/mail/a.json': '{ "a": 1 }' });
  t.like(await p.api.check(), { faults: [], fixtures: [INITIAL] });
});

onSqlite("tags work only in the project's own fixture folders, and !file stays inside the project", async (t, p) => {
  await shop(p).api.migrate();
  const outside = path.join(temporaryFolder(t), 'outside.txt');
  fs.writeFileSync(outside, 'private');
  p.write({ 'seeds/a.txt': 'a' });
  fs.symlinkSync(outside, p.path('seeds/link.txt'));
  const giving = (tag) => `email: [{ slug: a, body: ${tag} }]`;
  for (const target of [outside, path.relative(p.path('seeds'), outside), 'link.txt']) {
    await t.throwsAsync(p.load(giving(`!file ${target}`), { name: 'seeds/x.yaml' }), {
      message: /leads outside the project/,
    });
  }
  for (const tag of ['!env PATH', '!file seeds/a.txt']) {
    await t.throwsAsync(p.load(giving(tag), { name: 'download.yaml' }), {
      message: /download.yaml:1: .*own fixture folders/,
    });
    const { stderr } = await p.start(['loaddata', '-', '--format', 'yaml'], { input: giving(tag) }).done;
    t.regex(stderr, /own fixture folders/);
  }
  await t.throwsAsync(p.api.mergeFixtures(['x']), { message: /x.yaml:1: !env and !file cannot be copied/ });
  t.is(await p.count('email'), 0);
});

onSqlite('a large load that is otherwise skipped sees a new variable or file', async (t, p) => {
  const ballast = Array.from({ length: 1100 }, (_, i) => ({ slug: `f${i}` }));
  shop(p).write({
    [INITIAL]: `${PLAN}email: [{ slug: !env SLUG, body: !file ../a.html }]`,
    'seeds/initial_data/feature.json': ballast,
    'a.html': 'old',
  });
  const env = { STRIPE: `${MARK}_1`, SLUG: `${MARK}_slug` };
  await run(t, p, env, 'migrate');
  t.deepEqual(await p.sql("select row_key from seed_rows where table_name = 'seed_rows'"), [['stamp 1']]);
  await run(t, p.write({ 'a.html': 'new' }), env, 'migrate');
  t.deepEqual(await p.column('email', 'body'), ['new']);
  await run(t, p, { ...env, STRIPE: `${MARK}_2` }, 'migrate');
  t.deepEqual(await p.column('plan', 'stripe_id'), [`${MARK}_2`]);
});

onSqlite('a test database is installed anew when an included file changes', async (t, p) => {
  shop(p).write({ [INITIAL]: 'email: [{ slug: a, body: !file ../a.html }]' });
  for (const body of ['old', 'new']) {
    p.write({ 'a.html': body });
    const db = await createTestDatabase({ cwd: p.dir });
    const bodies = await db.knex('email').pluck('body');
    await db.close();
    t.deepEqual(bodies, [body]);
  }
});

onEach('a value that is made from a variable is a secret too', async (t, p) => {
  const plan = { convert: { title: (text, { stripe_id: id }) => `${text} ${id}` } };
  shop(p, { ...KEEP, models: { plan } }).write({ [INITIAL]: `${PLAN}email: [{ slug: a }]` });
  await run(t, p, { STRIPE: `${MARK}_first` }, 'migrate');
  p.write({ 'migrations/0002.js': migration('update email set body = (select stripe_id from plan)') });
  await run(t, p, { STRIPE: `${MARK}_first` }, 'migrate');
  await run(t, p, { STRIPE: `${MARK}_second` }, 'migrate');
  t.deepEqual(await p.column('plan', 'title'), [`\${STRIPE} ${MARK}_second`]);
});
