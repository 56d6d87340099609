import { BIN, onSqlite, record, start } from '../support/project.js';
import { twoApps } from '../support/schemas.js';
import { TOOLS } from '../support/tools.js';

const HAS_TERMINAL = { needs: TOOLS.script && process.platform === 'linux' };

/** Runs the command on a terminal, and gives all that it showed there. */
async function onTerminal(p, args, answer = 'no') {
  const command = `'${process.execPath}' '${BIN}' ${args}`;
  const child = start('script', ['-qec', command, '/dev/null'], { cwd: p.dir, input: null });
  child.stdout.on('data', (text) => text.includes('Type "yes"') && child.stdin.write(`${answer}\n`));
  return (await child.done).stdout;
}

onSqlite(
  'on a terminal, a rollback that takes another app along goes on only after "yes"',
  async (t, p) => {
    await twoApps(p).api.migrate();
    t.regex(await onTerminal(p, 'migrate auth zero'), /other apps in .*\s+shop.0001_order[^]*Cancelled/);
    t.deepEqual(await p.tables(), ['auth_group', 'auth_user', 'shop_order']);
    await onTerminal(p, 'migrate auth zero', 'yes');
    t.deepEqual(await p.tables(), []);
  },
  HAS_TERMINAL,
);

onSqlite(
  'a rollback asks nothing within one app, with --no-input, or with no terminal',
  async (t, p) => {
    await twoApps(p).api.migrate();
    await onTerminal(p, 'migrate shop zero');
    t.deepEqual(await p.tables(), ['auth_group', 'auth_user']);
    await p.api.migrate();
    await onTerminal(p, 'migrate auth zero --no-input');
    t.deepEqual(await p.tables(), []);
    await p.api.migrate();
    await p.seed('migrate', 'auth', 'zero');
    t.deepEqual(await p.tables(), []);
  },
  HAS_TERMINAL,
);

onSqlite('--check --strict exits 3 for a conflict, but not for a plain edit', async (t, p) => {
  const group = (name) => ({ 'seeds/auth/initial_data.json': [record('auth.group', 1, { name })] });
  await twoApps(p, { initialData: 'keep-edits' }).write(group('a')).api.migrate();
  await p.sql("update auth_group set name = 'edited'");
  t.is((await p.attempt('migrate', '--check', '--strict')).code, 0);

  p.write(group('b'));
  t.is((await p.attempt('migrate', '--check')).code, 0);
  const { code, stdout } = await p.attempt('migrate', '--check', '--strict', '--json');
  t.is(code, 3);
  t.like(JSON.parse(stdout), { conflicts: 1, upToDate: true });
  t.regex(
    (await p.seed('migrate')).stderr,
    /Done, with 1 conflict left to settle.\nseed restore .* seed pull --force .*\n$/,
  );
});

onSqlite('--strict needs --check', async (t, p) => {
  t.like(await p.attempt('migrate', '--strict'), { code: 2, stderr: '--strict needs --check.\n' });
});
