import fs from 'node:fs';
import path from 'node:path';
import { BIN, onEach, onSqlite, ROOT, start } from './support/project.js';

const README = fs.readFileSync(path.join(ROOT, 'README.md'), 'utf8');

onSqlite("the README's quick start gives the transcript that it shows", async (t, p) => {
  const transcript = /```console\n([^]*?)```/.exec(README)[1];
  const steps = transcript.split(/^\$ npx seed /m).slice(1);
  t.true(steps.length > 1);
  p.write({ 'knexfile.js': null });
  for (const step of steps) {
    const [command, ...lines] = step.split('\n');
    const { code, stdout } = await start('sh', ['-c', `"$0" "$1" ${command} 2>&1`, process.execPath, BIN], {
      cwd: p.dir,
    }).done;
    t.deepEqual([code, stdout], [0, lines.join('\n')]);
  }
});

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
