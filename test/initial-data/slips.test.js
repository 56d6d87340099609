import { install, tag } from '../support/initial-data.js';
import { onSqlite, record } from '../support/project.js';
import { blog } from '../support/schemas.js';

onSqlite('a near miss of the name initial_data stops a prune until it is gone', async (t, p) => {
  await install(await blog(p, {}, { prune: true }), [tag(1, 'a')]);
  p.write({ 'seeds/blog/initial_data.json': null, 'seeds/blog/initial-data.json': [tag(1, 'a')] });
  t.regex((await p.api.migrate()).warnings.join(), /initial-data.json looks like initial data.* nothing is pruned/);
  t.is(await p.count('blog_tag'), 1);
  await p.write({ 'seeds/blog/initial-data.json': null }).api.migrate();
  t.is(await p.count('blog_tag'), 0);
});

onSqlite('two records with one key get a warning in one file, and none in two', async (t, p) => {
  const { warnings } = await install(await blog(p), [tag(undefined, 'a', 'A'), tag(2, 'b'), tag(undefined, 'a', 'B')]);
  t.regex(warnings.join(), /initial_data.json:4: blog.tag \(slug "a"\): the record at line 2 has the same key/);
  p.write({ 'seeds/blog/initial_data/more.json': [tag(2, 'b', 'B')] });
  t.deepEqual((await install(p, [tag(2, 'b')])).warnings, []);
});

onSqlite('a record with no key is told which unique keys could be the natural key', async (t, p) => {
  await p.sql('create table plan (id SERIAL, slug text unique, name text unique)');
  p.write({ 'seeds/initial_data.json': [record('plan', undefined, { slug: 'a', name: 'A' })] });
  await t.throwsAsync(p.api.migrate(), { message: /one of its unique keys: \['slug'\] or \['name'\]/ });
});

onSqlite('a natural key without its brackets is told of them, where the pk is text', async (t, p) => {
  await p.sql(
    'create table plan (id text primary key, slug text unique)',
    'create table team (id SERIAL, plan_id text references plan)',
  );
  p.write({ 'seeds/initial_data.json': [record('plan', 'p1', { slug: 'pro' }), record('team', 1, { plan: 'pro' })] });
  await t.throwsAsync(p.api.migrate(), { message: /does not exist.* write \[pro\]/ });
});
