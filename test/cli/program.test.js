import { BIN, migration, onSqlite, record, start } from '../support/project.js';
import { blog } from '../support/schemas.js';
import { TOOLS } from '../support/tools.js';

onSqlite("every command's help has an example", async (t, p) => {
  const names = [...(await p.seed('--help')).stdout.split('Commands:')[1].matchAll(/^ {2}([a-z_]+) {2}/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== 'help');
  t.is(names.length, 24);
  for (const name of names) t.regex((await p.seed(name, '--help')).stdout, new RegExp(`Examples?:\n {2}seed ${name}`));
});

onSqlite('exits 2 for wrong usage, with a suggestion', async (t, p) => {
  const cases = [
    [['migrat'], /Did you mean migrate/],
    [['migrate', '--dryrun'], /Did you mean --dry-run/],
    [['status', '-v', '9'], /from 0 to 3/],
    [['dumpdata', '--format', 'jsno'], /Did you mean "json"/],
    [[], /Usage/],
  ];
  for (const [args, message] of cases) {
    const { code, stdout, stderr } = await p.attempt(...args);
    t.deepEqual([code, stdout], [2, '']);
    t.regex(stderr, message);
  }
});

onSqlite('shows a stack trace only with --traceback', async (t, p) => {
  p.write({ 'migrations/1.js': migration(() => JSON.parse('{')) });
  t.notRegex((await p.attempt('migrate')).stderr, /\n\s+at /);
  t.regex((await p.attempt('--traceback', 'migrate')).stderr, /Caused by SyntaxError[^]*at .*migrations\/1.js/);
});

onSqlite('fails if a module never finishes loading, and ends although a handler left something open', async (t, p) => {
  t.like(await p.write({ 'management.js': 'await new Promise(() => {});' }).attempt('migrate'), { code: 1 });
  t.like(await p.write({ 'management.js': 'setInterval(() => {}, 1000);' }).attempt('migrate'), { code: 0 });
});

onSqlite(
  'shows progress on a terminal',
  async (t, p) => {
    const slow = (name) => (Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250), name);
    (await blog(p, { 'blog.tag': { convert: { slug: slow } } })).write({
      'a.json': [record('blog.tag', 1, { slug: 'a' })],
    });
    t.regex(
      (await start('script', ['-qec', `'${process.execPath}' '${BIN}' loaddata a`, '/dev/null'], { cwd: p.dir }).done)
        .stdout,
      /Read 1 record/,
    );
    t.notRegex((await p.seed('loaddata', 'a')).stderr, /Read 1/);
  },
  { needs: TOOLS.script && process.platform === 'linux' },
);

onSqlite('writes no colour to a pipe, even in CI', async (t, p) => {
  const { stderr } = await p.start(['migrate', 'nope'], { env: { CI: 'true' } }).done;
  t.is(stderr, 'There is no app "nope". The apps are main.\n');
});

onSqlite('--version gives the version in package.json', async (t, p) => {
  const { version } = JSON.parse(p.read('node_modules/postmigrate/package.json'));
  t.is((await p.seed('--version')).stdout, `${version}\n`);
});

onSqlite('shows the right command when the app is left out', async (t, p) => {
  p.write({ 'migrations/20250201000000_a.js': 'export const up = () => {};' });
  const made = await p.attempt('makemigration', 'rename_name');
  t.is(made.code, 2);
  t.regex(made.stderr, /: seed makemigration main rename_name\n$/);
  const migrated = await p.attempt('migrate', '20250201000000');
  t.is(migrated.code, 1);
  t.regex(migrated.stderr, /: seed migrate main 20250201000000\n$/);
});
