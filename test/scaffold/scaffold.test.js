import { onEach, onSqlite } from '../support/project.js';

const inFolder = (p, ...args) => p.start(args, { env: { DATABASE_URL: p.url } }).done;

onEach('init writes a project that migrates, and startapp and makemigration add to it', async (t, p) => {
  p.write({ 'knexfile.js': null });
  for (const args of [
    ['init'],
    ['startapp', 'shop'],
    ['makemigration', 'shop', 'add items'],
    ['makemigration', 'blog', 'more'],
  ]) {
    t.like(await inFolder(p, ...args), { code: 0 });
  }
  const { stderr } = await inFolder(p, 'migrate');
  t.regex(
    stderr.replace(/^It ran no statements.*\n/gm, ''),
    /blog.0001_initial\n.*blog.0002_more\n.*shop.0001_add_items\nRunning sql\/blog\/tag.sql\n.*2 added\nNew in blog: blog.tag/,
  );
  t.deepEqual(await p.column('blog_tag_names', 'name'), ['Guides', 'News']);
  t.like(await inFolder(p, 'reset', 'blog', '--no-input'), { code: 0 });
});

onSqlite('init never overwrites a file', async (t, p) => {
  t.regex((await p.seed('init')).stderr, /Kept knexfile.js/);
  await p
    .write({ 'knexfile.js': null, 'sql/blog/tag.sql': '-- mine', 'seeds/blog/management.cjs': '' })
    .seed('init', '--js');
  t.deepEqual(
    [p.read('sql/blog/tag.sql'), p.exists('seeds/blog/management.js'), p.exists('knexfile.js')],
    ['-- mine', false, true],
  );
  await p.seed('migrate');
});

onSqlite("startapp keeps the knexfile's layout, and refuses a bad or taken name", async (t, p) => {
  const knexfile = (apps) =>
    `// apps: [old]\nexport default { seed: { apps: [\n  'a', // it's [first\n  { name: 'b', dependsOn: ['a'] },${apps}\n] } };`;
  await p.write({ 'knexfile.js': knexfile('') }).seed('startapp', 'c');
  t.is(p.read('knexfile.js'), knexfile("\n  'c',"));
  t.deepEqual([(await p.attempt('startapp', '../x')).code, (await p.attempt('startapp', 'C')).code], [2, 1]);
});

onSqlite("makemigration follows a knex project's numbering and module style", async (t, p) => {
  const { created } = await p
    .write({ 'migrations/20200101000000_a.cjs': 'exports.up = () => {};' })
    .api.makemigration('main', 'b');
  t.regex(created[0], /^migrations\/20\d{12}_b\.cjs$/);
  t.is((await p.api.migrate()).migrations.length, 2);
});
