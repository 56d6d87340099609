// Which connections a test database's drop ends, and which it spares.
import { createTestDatabase } from '../../src/testing/index.ts';
import { migration, on, until } from '../support/project.js';
import { connect } from '../support/servers.js';
import { databases, dropTemplatesOf } from '../support/throwaway-databases.js';

const ITEM = 'create table item (id integer primary key)';
const nameOf = (db) => new URL(db.url).pathname.slice(1);

function installing(p, statements) {
  p.t.teardown(() => dropTemplatesOf(p));
  return p.write({ 'migrations/1.js': migration(statements) });
}

/** A knex instance with a single connection, such as the application under test might have. */
function connectOnce(p, url) {
  const knex = connect({ client: p.database.config.client, connection: url, pool: { min: 1, max: 1 } });
  p.t.teardown(() => knex.destroy());
  return knex;
}

on(['postgresql', 'mysql'], "drops a copy in which the application's own connection holds a lock", async (t, p) => {
  const db = await createTestDatabase({ cwd: installing(p, ITEM).dir });
  const forgotten = await connectOnce(p, db.url).transaction();
  await forgotten('item').insert({ id: 1 });
  await db.close();
  t.false((await databases(p)).includes(nameOf(db)));
  await t.throwsAsync(forgotten.raw('select 1'));
  await forgotten.rollback();
});

on('mysql', "ends the application's idle connection to a copy", async (t, p) => {
  const db = await createTestDatabase({ cwd: installing(p, ITEM).dir });
  const [[{ id }]] = await connectOnce(p, db.url).raw('select connection_id() as id');
  const isConnected = async () => (await p.sql('show processlist')).some(([listed]) => listed === id);
  t.true(await isConnected());
  await db.close();
  await until(async () => !(await isConnected()));
});

on('mysql', "spares another database's connection that is reading the copy's triggers", async (t, p) => {
  // MariaDB lists the reader under the copy's name while it parses the trigger, so a long trigger widens the race.
  const body = 'set new.id = new.id; '.repeat(2000);
  installing(p, [ITEM, `create trigger long_one before insert on item for each row begin ${body} end`]);
  const reader = connectOnce(p, p.url);
  const connectionId = async () => (await reader.raw('select connection_id() as id'))[0][0].id;
  const firstId = await connectionId();
  for (let round = 0; round < 10; round++) {
    const db = await createTestDatabase({ cwd: p.dir });
    let isClosed = false;
    const keepReading = async () => {
      const sql = 'select count(*) from information_schema.triggers where event_object_schema = ?';
      while (!isClosed) await reader.raw(sql, [nameOf(db)]);
    };
    await Promise.all([keepReading(), db.close().finally(() => (isClosed = true))]);
  }
  t.is(await connectionId(), firstId);
});
