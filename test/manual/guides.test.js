import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { readBlocks } from '../support/manual.js';
import { on, onEach, ROOT, source } from '../support/project.js';
import { dropTemplatesOf } from '../support/throwaway-databases.js';
import { PYTHON, TOOLS } from '../support/tools.js';
import { Reader } from './reader.js';

/** The guides that the tests below follow. `npm run check-examples` follows the first, with the real tool. */
const followed = new Set(['other-migrators.md']);

function guide(name) {
  followed.add(`${name}.md`);
  return readBlocks(`docs/guides/${name}.md`);
}

for (const name of ['environments', 'renaming', 'views', 'reviewing', 'rolling-back', 'troubleshooting']) {
  const blocks = guide(name);
  onEach(`the ${name} guide does what it shows`, async (t, p) => {
    const reader = await Reader.afterTutorial(p);
    await reader.follow(blocks);
  });
}

const DEPLOYING = guide('deploying');
onEach('the deploying guide does what it shows', async (t, p) => {
  const reader = await Reader.afterTutorial(p);
  // Real standbys are tested in test/backends.
  reader.env.REPLICA_URL = reader.production.url;
  await reader.follow(DEPLOYING);
  t.is(JSON.parse(p.read('backup.json')).length, 4);
});

const TENANTS = guide('tenants');
on('postgresql', 'the tenants guide does what it shows', async (t, p) => {
  const reader = await Reader.afterTutorial(p);
  reader.env.INITECH_URL = reader.staging.url;
  await reader.follow(TENANTS);
  t.deepEqual(await p.sql("select name from hooli.blog_tag where slug = 'company'"), [['hooli']]);
});

const TESTING = guide('testing');
onEach('the testing guide does what it shows', async (t, p) => {
  const reader = await Reader.afterTutorial(p);
  p.write({ '.env': `DATABASE_URL=${p.url}` });
  t.teardown(() => dropTemplatesOf(p));
  await reader.follow(TESTING);
});

const COPYING = guide('copying');
onEach('the copying guide does what it shows', async (t, p) => {
  const reader = await Reader.afterTutorial(p);
  await reader.run('npx seed runscript sales -v 0 --url "$PRODUCTION_URL"');
  await reader.follow(COPYING);
  t.deepEqual(await p.column('shop_plan', 'slug'), ['basic', 'custom', 'pro']);
});

const [ORDERS_MIGRATION, ...MASKED_SLICE] = guide('masked-slice');
onEach('the masked-slice guide does what it shows', async (t, p) => {
  const reader = await Reader.afterTutorial(p);
  const { knex } = reader.production;
  p.write({ [ORDERS_MIGRATION.file]: ORDERS_MIGRATION.text });
  await reader.run('npx seed migrate -v 0 --url "$PRODUCTION_URL"');
  for (let id = 1; id <= 50; id++) {
    await knex('shop_customer').insert({ id, email: `real${id}@real.test`, full_name: 'Real Name', country: 'NZ' });
    await knex('shop_order').insert([1, 2].map((plan) => ({ customer_id: id, plan_id: plan, note: 'Real note' })));
  }
  await reader.follow(MASKED_SLICE);
  t.is(await p.count('shop_order'), 40);
  t.notRegex(p.read('slice.json'), /real/i);
});

const FROM_KNEX = guide('from-knex');
onEach('the from-knex guide does what it shows', async (t, p) => {
  const reader = await Reader.create(p);
  const config = { ...p.database.config, useNullAsDefault: true };
  p.write({ 'knexfile.js': `module.exports = {\n  ...${source(config)},\n};\n` });
  await reader.follow(FROM_KNEX);
});

const FROM_DJANGO = guide('from-django');
onEach(
  'the from-django guide does what it shows',
  async (t, p) => {
    const reader = await Reader.create(p);
    reader.install('python', PYTHON);
    fs.copyFileSync(path.join(import.meta.dirname, 'manage.py'), p.path('manage.py'));
    await reader.run('python manage.py migrate -v 0');
    await reader.follow(FROM_DJANGO);
    t.is(await p.count('auth_group_permissions'), 1);
  },
  { needs: TOOLS.django },
);

test('every guide is followed, and has no command outside a console block', (t) => {
  const pages = fs.readdirSync(path.join(ROOT, 'docs/guides'));
  t.deepEqual([...followed].sort(), pages.sort());
  for (const page of pages) {
    const shellBlocks = readBlocks(`docs/guides/${page}`).filter(({ language }) => /^(sh|bash|shell)$/.test(language));
    t.deepEqual(shellBlocks, [], page);
  }
});
