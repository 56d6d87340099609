import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createTestDatabase } from 'postmigrate/testing';
import { connect } from './app.js';

test('a test gets a database of its own, with the initial data in it', async () => {
  const database = await createTestDatabase();
  const prisma = connect(database.url);
  try {
    const where = { publishedAt: new Date('2025-01-01T12:00:00Z'), tags: { some: { name: 'news' } } };
    const post = await prisma.post.findFirstOrThrow({ where });
    assert.equal(post.slug, 'welcome');
    await prisma.post.deleteMany();
    await database.reset();
    assert.equal(await prisma.post.count({ where }), 1);
  } finally {
    await prisma.$disconnect();
    await database.close();
  }
});
