import { readBlocks } from '../support/manual.js';
import { onEach } from '../support/project.js';
import { Reader } from './reader.js';

const [PLAN, QUICK_START] = readBlocks('README.md').filter(({ language }) => language === 'console');

const plans = (...rows) => ({
  'seeds/shop/initial_data.yaml': `# Plans\nshop.plan:\n${rows.map((row) => `  - { ${row} }\n`).join('')}`,
});

onEach('the quick start does what it shows', async (t, p) => {
  const reader = await Reader.create(p);
  await reader.follow([QUICK_START]);
  t.deepEqual(await p.column('blog_tag', 'slug'), ['guides', 'news']);
});

onEach("the first screen's plan is a real one, and a deploy does what it promises", async (t, p) => {
  const reader = await Reader.afterTutorial(p);
  const pro = 'slug: pro, title: Pro, price: 29';
  p.write(plans('slug: basic, title: Basic, price: 9', pro, 'slug: trial, title: Trial, price: 0'));
  await reader.run('npx seed migrate -v 0', 'npx seed runscript sales -v 0');
  p.write(plans('slug: basic, title: Basic, price: 12', pro));
  await reader.follow([PLAN]);

  await reader.run('npx seed migrate -v 0');
  t.deepEqual(await p.rows('shop_plan', 'slug', 'title', 'price'), [
    ['basic', 'Basic', 12],
    ['custom', 'Special deal', 99],
    ['pro', 'Professional', 29],
  ]);
  const columns = Object.keys(await p.knex('shop_plan').columnInfo());
  t.deepEqual(columns.sort(), ['id', 'price', 'seats', 'slug', 'title']);
});
