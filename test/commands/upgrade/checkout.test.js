import fs from 'node:fs';
import path from 'node:path';
import { migration, onSqlite, record, temporaryFolder } from '../../support/project.js';
import { commit, commitFolder, git } from './repository.js';

const TABLE = migration('create table note (id integer primary key, text text)');
const note = (text) => [record('note', 1, { text })];
const CHANGE = /- text: "old"\n +\+ text: "new"/;

/** A committed project, in a folder of the repository, whose one row has changed since. */
function changed(p, { folder = '.', files } = {}) {
  const fixture = `${folder}/seeds/initial_data.json`;
  commit(p.write({ [`${folder}/migrations/1.js`]: TABLE, [fixture]: note('old'), ...files }));
  return p.write({ [fixture]: note('new') });
}

const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => path.join(entry.parentPath, entry.name))
    .map((file) => [file, fs.statSync(file).mtimeMs]);

onSqlite('ignores export-ignore, writes nothing to the repository, and removes its copy', async (t, p) => {
  changed(p, { files: { '.gitattributes': 'seeds export-ignore\n' } });
  git(p.dir, 'config', 'core.splitIndex', 'true');
  const before = { metadata: filesIn(p.path('.git')), names: fs.readdirSync(p.dir) };
  const temporary = temporaryFolder(t);
  const { stdout } = await p.start(['check', '--from', 'HEAD'], { env: { TMPDIR: temporary } }).done;
  t.regex(stdout, CHANGE);
  t.deepEqual({ metadata: filesIn(p.path('.git')), names: fs.readdirSync(p.dir) }, before);
  const left = fs.readdirSync(temporary, { recursive: true }).filter((name) => /checkout|seed_tmp/.test(name));
  t.deepEqual(left, []);
});

onSqlite("gives a monorepo's commit its own workspace packages, and the untracked .env", async (t, p) => {
  const knexfile = p.read('knexfile.js');
  const files = {
    'knexfile.js': null,
    'apps/web/knexfile.js': `if (!process.env.NEEDED) throw new Error('no .env');\n${knexfile}`,
    'apps/web/.env': 'NEEDED=1',
    'apps/web/migrations/2.js': `import { sql } from '@acme/schema';\nexport const up = (knex) => knex.raw(sql);`,
    'packages/schema/package.json': '{ "type": "module", "main": "index.js" }',
    'packages/schema/index.js': "export const sql = 'create table before (id integer)';",
  };
  fs.mkdirSync(p.path('node_modules/@acme'));
  fs.symlinkSync('../../packages/schema', p.path('node_modules/@acme/schema'));
  changed(p, { folder: 'apps/web', files });
  p.write({ 'packages/schema/index.js': "export const sql = 'create table after (id integer)';" });
  const { stdout } = await p.start(['check', '--from', 'HEAD'], { cwd: p.path('apps/web') }).done;
  t.regex(stdout, CHANGE);
  t.regex(stdout, /The table before is in the upgraded database/);
});

onSqlite("keeps the two trees' handlers, variables and working folders apart", async (t, p) => {
  const knexfile = p.read('knexfile.js');
  const tree = (label) => ({
    'label.txt': label,
    'knexfile.js': `process.env.LABEL = '${label}';\n${knexfile}`,
    'management.js': `import fs from 'node:fs';
      import { onPostMigrate } from 'postmigrate';
      onPostMigrate('main', () => console.log('ran', '${label}', process.env.LABEL, fs.readFileSync('label.txt', 'utf8')));`,
  });
  commit(p.write(tree('old'))).write(tree('new'));
  const { stdout } = await p.seed('check', '--from', 'HEAD');
  t.deepEqual(stdout.match(/^ran .*/gm), ['ran new new new', 'ran old old old', 'ran new new new']);
});

onSqlite("takes the commit's files where the settings give absolute paths", async (t, p) => {
  changed(p.configure({}, { seeds: { directory: p.path('seeds') } }));
  const { upgrade } = await p.api.check({ from: 'HEAD' });
  t.deepEqual(upgrade.result.initialData.rows[0].fields, [{ field: 'text', old: 'old', new: 'new' }]);
});

onSqlite('lends the commit a knexfile that git ignores', async (t, p) => {
  p.configure({}, { seeds: { directory: 'data' } }).write({ '.gitignore': 'node_modules\nknexfile.js\n' });
  commit(p.write({ 'migrations/1.js': TABLE, 'data/initial_data.json': note('old') }));
  t.regex((await p.write({ 'data/initial_data.json': note('new') }).seed('check', '--from', 'HEAD')).stdout, CHANGE);
});

onSqlite("takes a submodule's files from the commit that it was at", async (t, p) => {
  commitFolder(p.write({ 'seeds/initial_data.json': note('old') }).path('seeds'));
  t.regex((await changed(p).seed('check', '--from', 'HEAD')).stdout, CHANGE);
});

onSqlite('starts from an empty database, with a warning, if the commit predates the project', async (t, p) => {
  git(p.dir, 'init', '--quiet');
  git(p.dir, 'commit', '--allow-empty', '--message', 'Nothing yet');
  const { stdout, stderr } = await changed(p).seed('check', '--from', 'HEAD~1');
  t.regex(stdout, /apply main.1/);
  t.regex(stderr, /HEAD~1 has no project where this one is/);
});

onSqlite('refuses a ref that names no commit', async (t, p) => {
  changed(p);
  await t.throwsAsync(p.api.check({ from: 'nowhere' }), { message: /has no commit "nowhere"/ });
  await t.throwsAsync(p.api.check({ from: '--all' }), { message: /needs a branch, a tag or a commit/ });
  await t.throwsAsync(p.api.check({ from: '' }), { message: /needs a branch, a tag or a commit/ });
});

onSqlite('says that a shallow clone lacks the commit', async (t, p) => {
  commit(changed(p));
  const clone = temporaryFolder(t);
  git(clone, 'clone', '--depth', '1', `file://${p.dir}`, '.');
  const { stderr } = await p.start(['check', '--from', 'HEAD~1'], { cwd: clone }).done;
  t.regex(stderr, /This is a shallow clone/);
});

onSqlite('says that it needs git, and a repository', async (t, p) => {
  const attempt = async (env) => (await p.start(['check', '--from', 'HEAD'], { env }).done).stderr;
  t.regex(await attempt({ PATH: p.dir }), /--from needs git/);
  t.regex(await attempt({ GIT_CEILING_DIRECTORIES: path.dirname(p.dir) }), /could not read the repository/);
});

onSqlite('refuses migrations that git ignores', async (t, p) => {
  changed(p, { files: { '.gitignore': 'node_modules\nmigrations\n' } });
  await t.throwsAsync(p.api.check({ from: 'HEAD' }), { message: /Git ignores migrations/ });
});
