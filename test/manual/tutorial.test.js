import { readBlocks } from '../support/manual.js';
import { onEach } from '../support/project.js';
import { Reader } from './reader.js';

onEach('the tutorial does what it shows', async (t, p) => {
  const reader = await Reader.create(p);
  await reader.follow(readBlocks('docs/tutorial.md'));
  t.deepEqual(await p.column('shop_plan', 'slug'), ['basic', 'pro']);
});
