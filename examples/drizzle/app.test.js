import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createTestDatabase } from 'postmigrate/testing';
import { connect, listPlans } from './app.js';
import { plans } from './schema.js';

test('a test gets a database of its own, with the initial data in it', async () => {
  const database = await createTestDatabase();
  const db = connect(database.url);
  try {
    await db.insert(plans).values({ code: 'trial', name: 'Trial', cents: 0 });
    assert.equal((await listPlans(db)).at(-1).code, 'trial');
    await database.reset();
    assert.equal((await listPlans(db)).at(-1).code, 'team');
  } finally {
    await db.$client.end();
    await database.close();
  }
});
