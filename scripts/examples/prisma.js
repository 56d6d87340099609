import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { follow, readBlocks } from '../../test/support/manual.js';

/** The build of the schema engine that goes with the example's Prisma. */
const ENGINE = '@prisma/schema-engine-wasm@8.1.0-1.d1b3f377ca835d73fd50954a5e22128b9ebdd6b8';

function generateClient(example) {
  // With this set, the command doesn't try to download the engine, which it doesn't need here.
  example.env.PRISMA_SCHEMA_ENGINE_BINARY = process.execPath;
  example.run(process.execPath, 'node_modules/prisma/build/index.js', 'generate');
}

function replaceCommand({ folder }) {
  const standIn = path.join(folder, 'node_modules/prisma-engine.mjs');
  const link = path.join(folder, 'node_modules/.bin/prisma');
  fs.copyFileSync(new URL('prisma-engine.js', import.meta.url), standIn);
  fs.chmodSync(standIn, 0o755);
  fs.rmSync(link);
  fs.symlinkSync(standIn, link);
}

export async function checkPrisma(example) {
  example.install(ENGINE);
  generateClient(example);
  replaceCommand(example);
  example.commit();

  example.migrate();
  const [post] = example.show();
  assert.equal(post.publishedAt, '2025-01-01T12:00:00.000Z');
  assert.deepEqual([post.featured, post.author.email], [true, 'editor@example.com']);
  assert.deepEqual(
    post.tags.map(({ name }) => name),
    ['guides', 'news'],
  );
  assert.ok(Math.abs(Date.parse(post.createdAt) - Date.now()) < 600_000);
  assert.equal(example.migrate('--check').upToDate, true);
  assert.match(example.npx('prisma', 'migrate', 'diff'), /This is an empty migration/);

  const edit = `import { connect } from './app.js';
    await connect(process.env.DATABASE_URL).post.update({ where: { slug: 'welcome' }, data: { title: 'Hello' } });`;
  example.run(process.execPath, '--input-type=module', '-e', edit);

  // Prisma adds a required column by making the table anew.
  example.edit('prisma/schema.prisma', '  featured ', '  summary String @default("")\n  featured ');
  example.write('prisma/migrations/20250201120000_summary/migration.sql', example.npx('prisma', 'migrate', 'diff'));
  example.edit('seeds/initial_data.yaml', '[[news], [guides]]', '[[news]]\n    summary: Start here');
  generateClient(example);
  example.npx('seed', 'check', '--from', 'HEAD');
  assert.equal(example.migrate().conflicts, 0);
  const [upgraded] = example.show();
  assert.deepEqual([upgraded.id, upgraded.title, upgraded.summary], [post.id, 'Hello', 'Start here']);
  assert.deepEqual(
    upgraded.tags.map(({ name }) => name),
    ['news'],
  );
  await example.test();

  // Prisma refuses a first deploy beside any table, also beside one that it knows to be external.
  for (const table of ['_PostToTag', 'Post', 'Tag', 'User', '_prisma_migrations']) {
    await example.knex.schema.dropTable(table);
  }
  // Prisma would count SQLite's own table of counters too, which only this removes.
  await example.knex.raw('vacuum');
  example.migrate();
  assert.deepEqual(
    example.show().map(({ title }) => title),
    ['Welcome'],
  );

  await followGuide(example);
}

/** Follows the manual's guide in what is left of the example without its settings, its rows and its database. */
async function followGuide({ folder, env }) {
  fs.rmSync(path.join(folder, 'seed.config.ts'));
  fs.rmSync(path.join(folder, 'seeds'), { recursive: true });
  const blocks = readBlocks('docs/guides/other-migrators.md');
  const DATABASE_URL = `file:${path.join(folder, 'guide.sqlite3')}`;
  const { actual, shown } = await follow(blocks, { cwd: folder, env: { ...env, DATABASE_URL }, backend: 'sqlite3' });
  assert.notEqual(shown.length, 0);
  assert.deepEqual(actual, shown);
}
