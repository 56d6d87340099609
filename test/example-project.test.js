import fs from 'node:fs';
import path from 'node:path';
import { onEach, ROOT } from './support/project.js';

onEach('the example project migrates twice, checks, and rolls back', async (t, p) => {
  const seed = async (...args) => {
    const result = await p.start(args, { cwd: ROOT, env: { DATABASE_URL: p.url } }).done;
    t.is(result.code, 0, result.stderr);
    return result.stderr;
  };
  await seed('migrate');
  t.is(await seed('migrate'), 'Initial data: 5 unchanged\nNothing was out of date.\n');
  await seed('loaddata', 'demo');
  await p.sql("update blog_post set title = 'Edited'");
  t.deepEqual(
    [
      await p.count('auth_permission'),
      await p.column('auth_user', 'username'),
      await p.column('blog_revision', 'title'),
      await p.column('blog_published', 'author'),
    ],
    [28, ['admin', 'writer'], ['Hello, world'], ['writer']],
  );
  await seed('check');
  await seed('migrate', 'auth', 'zero');
  t.deepEqual(await p.tables(), []);
});

onEach("the example project has its environments' rows, its types, and pulls an edit", async (t, p) => {
  const names = ['knexfile.ts', 'fixtures.d.ts', 'fixtures.schema.json', 'migrations', 'sql', 'seeds'];
  for (const name of names) fs.cpSync(path.join(ROOT, name), p.path(name), { recursive: true });
  p.write({ 'knexfile.js': null, '.env': `DATABASE_URL=${p.url}` });
  await p.seed('migrate', '--env', 'development');
  t.is(await p.count('blog_post'), 53);
  await p.seed('types', '--check');

  const before = p.read('seeds/blog/initial_data.yaml');
  await p.sql("update blog_category set name = 'How to' where slug = 'guides'");
  await p.seed('pull');
  t.is(p.read('seeds/blog/initial_data.yaml'), before.replace('name: Guides', 'name: How to'));

  await p.seed('migrate', '--env', 'production', '--switch-env');
  t.deepEqual(await p.column('auth_user', 'username'), ['admin']);
});
