import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createTestDatabase } from 'postmigrate/testing';
import { connect, listRoles } from './app.js';

test('a test gets a database of its own, with the initial data in it', async () => {
  const database = await createTestDatabase();
  const db = connect(database.url);
  try {
    await db.deleteFrom('role').execute();
    assert.deepEqual(await listRoles(db), []);
    await database.reset();
    assert.equal((await listRoles(db)).length, 2);
  } finally {
    await db.destroy();
    await database.close();
  }
});
