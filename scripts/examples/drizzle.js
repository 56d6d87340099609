import assert from 'node:assert/strict';

const summary = (plans) => plans.map(({ code, name, cents, isPublic }) => [code, name, cents, isPublic]);

export async function checkDrizzle(example) {
  example.install();
  example.commit();

  example.migrate();
  assert.deepEqual(summary(example.show()), [
    ['free', 'Free', 0, true],
    ['team', 'Team', 900, false],
  ]);
  assert.equal(example.migrate('--check').upToDate, true);
  assert.match(example.npx('drizzle-kit', 'push'), /No changes detected/);

  await example.knex('plans').where({ code: 'team' }).update({ name: 'Teams' });

  example.edit('schema.js', '  isPublic:', "  seats: integer('seats').notNull().default(1),\n  isPublic:");
  example.npx('drizzle-kit', 'generate', '--name', 'seats');
  example.edit('seeds/initial_data.yaml', 'cents: 900', 'cents: 1200, seats: 10');
  example.npx('seed', 'check', '--from', 'HEAD');
  assert.equal(example.migrate().conflicts, 0);
  const team = example.show().at(-1);
  assert.deepEqual([team.name, team.cents, team.seats], ['Teams', 1200, 10]);
  await example.test();

  await example.knex.raw('drop schema public, drizzle cascade; create schema public');
  example.npx('drizzle-kit', 'migrate');
  example.migrate();
  assert.deepEqual(
    example.show().map(({ name }) => name),
    ['Free', 'Team'],
  );
}
