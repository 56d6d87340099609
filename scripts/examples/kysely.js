import assert from 'node:assert/strict';

const SECOND_MIGRATION = `export async function up(db) {
  await db.schema.alterTable('role').addColumn('level', 'integer').execute();
  await db.updateTable('role').set({ level: 1 }).execute();
}

export async function down(db) {
  await db.schema.alterTable('role').dropColumn('level').execute();
}
`;

export async function checkKysely(example) {
  const titles = () => example.show().map(({ title }) => title);
  example.install();
  example.commit();

  example.migrate();
  assert.deepEqual(titles(), ['Administrator', 'Viewer']);
  assert.equal((await example.knex('role_titles')).length, 2);
  assert.equal(example.migrate('--check').upToDate, true);

  await example.knex('role').where({ code: 'viewer' }).update({ title: 'Reader' });

  example.write('migrations/1738411200000_level.ts', SECOND_MIGRATION);
  example.edit('seeds/initial_data.yaml', 'title: Administrator', 'title: Owner, level: 9');
  example.npx('seed', 'check', '--from', 'HEAD');
  assert.equal(example.migrate().conflicts, 0);
  assert.deepEqual(
    example.show().map(({ title, level }) => [title, level]),
    [
      ['Owner', 9],
      ['Reader', 1],
    ],
  );
  await example.test();

  example.npx('seed', 'flush', '--no-input');
  assert.equal((await example.knex('kysely_migration')).length, 2);

  await example.knex.schema.dropView('role_titles');
  example.npx('kysely', 'migrate:rollback', '--all', '--no-outdated-check');
  example.npx('kysely', 'migrate:latest', '--no-outdated-check');
  example.migrate();
  assert.deepEqual(titles(), ['Owner', 'Viewer']);
  assert.equal((await example.knex('role_titles')).length, 2);
}
