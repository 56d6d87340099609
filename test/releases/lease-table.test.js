// During a rollout on a cluster, 0.1.0 finds the table of a later release's lease, and takes it for a model.
import { onEach, record } from '../support/project.js';

onEach("loads the first release's dump of a cluster, without the lease's rows", async (t, p) => {
  await p.sql('create table note (id integer primary key)');
  const report = await p.load([
    record('main.note', 1),
    record('main.seed_migrations_lock', 'fence', { is_locked: '' }),
    record('main.seed_migrations_lock', 'renewal', { is_locked: '' }),
  ]);
  t.like(report, { records: 1, warnings: [] });
  t.deepEqual(await p.column('note', 'id'), [1]);
});

onEach("accepts the first release's exclusion of the lease's table", async (t, p) => {
  await p.sql('create table note (id integer primary key)', 'insert into note values (1)');
  for (const label of ['seed_migrations_lock', 'main.seed_migrations_lock']) {
    t.deepEqual(await p.dump([], { exclude: [label] }), [record('main.note', 1)]);
  }
});
