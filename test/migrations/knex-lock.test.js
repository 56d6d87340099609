import path from 'node:path';
import { migration, on, onEach, ROOT, start, until } from '../support/project.js';

const KNEX = path.join(ROOT, 'node_modules/knex/bin/cli.js');
const startKnex = (p) => start(process.execPath, [KNEX, 'migrate:latest'], { cwd: p.dir });

/** A migration that says when it has started, and goes on when it is told to. */
const gated = (config) => `import fs from 'node:fs';
  export const config = ${JSON.stringify(config)};
  export async function up(knex) {
    fs.writeFileSync('started', '');
    while (!fs.existsSync('go')) await new Promise((done) => setTimeout(done, 20));
    await knex('note').insert({ id: 1 });
  }
  export async function down() {}`;

async function prepare(p, config = {}) {
  await p
    .configure(undefined)
    .write({ 'migrations/1.js': migration('create table note (id integer)', 'select 1') })
    .api.migrate();
  p.write({ 'migrations/2.js': gated(config) });
}

for (const transaction of [true, false]) {
  onEach(`waits for knex, and then finds the migration done (transaction: ${transaction})`, async (t, p) => {
    await prepare(p, { transaction });
    const knex = startKnex(p);
    await until(() => p.exists('started'));
    const seed = p.start(['migrate']);
    await until(() => /Waiting for knex/.test(seed.output.stderr));
    p.write({ go: '' });
    t.deepEqual([(await knex.done).code, (await seed.done).code], [0, 0]);
    t.deepEqual([await p.count('note'), await p.count('knex_migrations')], [1, 2]);
  });

  // On SQLite, a migration with no transaction holds no lock that knex would notice.
  const backends = transaction ? ['sqlite3', 'postgresql', 'mysql'] : ['postgresql', 'mysql'];
  on(backends, `keeps knex from repeating a migration (transaction: ${transaction})`, async (t, p) => {
    await prepare(p, { transaction });
    const seed = p.start(['migrate']);
    await until(() => p.exists('started'));
    p.write({ 'knexfile.js': `${p.read('knexfile.js')}\nsetTimeout(() => console.log('under way'), 1500);` });
    const knex = startKnex(p);
    await until(() => knex.output.stdout !== '' || knex.exitCode !== null);
    p.write({ go: '' });
    t.is((await seed.done).code, 0);
    await knex.done;
    t.deepEqual([await p.count('note'), await p.count('knex_migrations')], [1, 2]);
    t.is((await startKnex(p).done).code, 0);
  });
}

onEach('leaves knex no lock to clear after a kill', async (t, p) => {
  await prepare(p);
  const seed = p.start(['migrate']);
  await until(() => p.exists('started'));
  seed.kill('SIGKILL');
  await seed.done;
  p.write({ go: '' });
  t.is((await startKnex(p).done).code, 0);
  t.is(await p.count('note'), 1);
});

onEach('says how to clear a lock that knex has left behind', async (t, p) => {
  await prepare(p);
  await p.sql('update knex_migrations_lock set is_locked = 1');
  await t.throwsAsync(p.api.migrate({ lockTimeout: 0 }), { code: 'SEED_LOCK', message: /knex migrate:unlock/ });
  t.false(p.exists('started'));
});
