// These need server-wide settings, so each has a server of its own.
import { randomBytes } from 'node:crypto';
import { launchServer } from '../../scripts/servers/launch.js';
import { getOrCreate } from '../../src/index.ts';
import { createTestDatabase } from '../../src/testing/index.ts';
import { IS_MARIADB, migration, on, record } from '../support/project.js';
import { connect } from '../support/servers.js';
import { TOOLS } from '../support/tools.js';

/** Points the project at a database on a new server that has this setting, and gives a knex instance for it. */
async function onOwnServer(p, setting) {
  const server = await launchServer('mysql');
  const admin = connect({ client: 'mysql2', connection: server.url });
  await admin.raw('create database app character set utf8mb4');
  await admin.raw(`set global ${setting}`);
  await admin.destroy();
  const config = { client: 'mysql2', connection: `${server.url}app` };
  const knex = connect(config);
  p.t.teardown(() => knex.destroy().then(server.stop));
  p.configure({}, config);
  return knex;
}

on(
  'mysql',
  'writes values up to the size of a packet, and names one that is larger',
  async (t, p) => {
    const packet = 1024 * 1024;
    const knex = await onOwnServer(p, `max_allowed_packet = ${packet}`);
    await knex.raw('create table file (id integer primary key, bytes longblob, body longtext)');
    const stored = async (id) => (await knex('file').where({ id }).first('bytes')).bytes;
    const body = "é'\\".repeat(packet / 5);
    for (const id of [1, 1]) {
      const bytes = randomBytes(packet * 0.875);
      await p.load([record('file', id, { bytes: bytes.toString('base64'), body }), record('file', 2)]);
      t.true(bytes.equals(await stored(id)));
    }
    t.true((await knex('file').where({ id: 1 }).first('body')).body === body);
    const bytes = randomBytes(packet * 0.75);
    await getOrCreate(knex, 'file', { id: 3 }, { bytes });
    t.true(bytes.equals(await stored(3)));
    await t.throwsAsync(p.load([record('file', 4, { bytes: randomBytes(packet + 1).toString('base64') })]), {
      message: /\(pk 4\).*larger than the server's max_allowed_packet of 1048576 bytes/,
    });
  },
  { needs: TOOLS.serverPrograms },
);

on(
  'mysql',
  'migrates and makes test databases on a server that requires primary keys',
  async (t, p) => {
    await onOwnServer(p, IS_MARIADB ? 'innodb_force_primary_key = on' : 'sql_require_primary_key = on');
    p.write({
      'migrations/1.js': migration('create table item (id integer primary key)'),
      'seeds/initial_data.json': [record('item', 1)],
    });
    await p.api.migrate();
    const db = await createTestDatabase({ cwd: p.dir });
    await db.knex('item').delete();
    await db.reset();
    t.deepEqual(await db.knex('item').pluck('id'), [1]);
    await db.close();
  },
  { needs: TOOLS.serverPrograms },
);
