import { CommitInDoubt } from '../../src/errors/seed-error.ts';
import { openProject } from '../../src/index.ts';
import { onEach, onSqlite } from '../support/project.js';

const roles = (p) =>
  p.sql(
    'create table role (id integer primary key, name text)',
    'create table member (role_id integer references role on delete cascade)',
    "insert into role values (1, 'old')",
    'insert into member values (1)',
  );

const REFILL = "await knex('role').del(); await knex('role').insert({ id: 1, name: 'new' });";
const UNCHECKED = `await knex.raw('PRAGMA foreign_keys = OFF'); ${REFILL} await knex.raw('PRAGMA foreign_keys = ON');`;
const ALTER = "await knex.schema.alterTable('role', (table) => table.string('name').notNullable().alter());";
const seed = (body) => `export async function seed(knex) { ${body} }`;

for (const [what, body, members] of [
  ['turns foreign keys off', UNCHECKED, 1],
  ['alters a table', ALTER, 1],
  ['just deletes', `// Once: ${ALTER}\n${REFILL}`, 0],
  ['adds a column', `await knex.schema.alterTable('role', (table) => table.text('note')); ${REFILL}`, 0],
]) {
  onSqlite(`a seed that ${what} cascades as it does under knex`, async (t, p) => {
    await roles(p.write({ 'seeds/roles.js': seed(body) }));
    await p.seed('runscript', 'roles');
    t.is(await p.count('member'), members);
  });
}

onSqlite(
  'sees the same in an imported module, and refuses it from further off, where it comes too late',
  async (t, p) => {
    await roles(p.write({ 'seeds/roles.js': "export { seed } from '../near.js';", 'near.js': seed(UNCHECKED) }));
    await p.seed('runscript', 'roles');
    p.write({ 'near.js': "export { seed } from './shared.js';" });
    for (const body of [UNCHECKED, ALTER]) {
      const { stderr } = await p.write({ 'shared.js': seed(body) }).attempt('runscript', 'roles');
      t.regex(stderr, /inside (a|this) transaction.*\nThe transaction was rolled back/);
      t.is(await p.count('member'), 1);
    }
  },
);

onSqlite("finds a seed in a subfolder under knex's recursive setting", async (t, p) => {
  await roles(p.configure(undefined, { seeds: { recursive: true } }).write({ 'seeds/auth/roles.js': seed(REFILL) }));
  await p.seed('runscript', 'roles');
  t.deepEqual(await p.column('role', 'name'), ['new']);
});

onSqlite('names the script that failed, in the message and as the file', async (t, p) => {
  p.write({ 'scripts/good.js': seed(''), 'scripts/bad.js': seed("throw new Error('no luck');") });
  const error = await t.throwsAsync(p.api.runscript(['good', 'bad', 'good']));
  t.like(error, {
    message: 'scripts/bad.js failed: no luck\nThe transaction was rolled back.',
    code: 'SEED_SCRIPT',
    file: 'scripts/bad.js',
  });
});

onEach('does not say of a script that has committed by itself that it was rolled back', async (t, p) => {
  await p.sql('create table note (id integer)');
  const body = "await knex('note').insert({ id: 1 }); await knex.commit(); throw new Error('too late');";
  const error = await t.throwsAsync(p.write({ 'scripts/early.js': seed(body) }).api.runscript(['early']));
  t.regex(error.message, /^scripts\/early.js failed: too late\nA script had committed/);
  t.is(await p.count('note'), 1);
});

onSqlite('never says that a commit whose outcome is unknown was rolled back', async (t, p) => {
  const project = await openProject({ cwd: p.write({ 'scripts/good.js': seed('') }).dir });
  t.teardown(() => project.close());
  const runScripts = () => Promise.reject(new CommitInDoubt('The connection was lost.'));
  project.database.backend = { ...project.database.backend, runScripts };

  const error = await t.throwsAsync(project.runscript(['good']), { code: 'SEED_COMMIT_UNKNOWN' });
  t.regex(error.message, /either all of the work was saved or none/);
  t.notRegex(error.message, /rolled back/);
});
