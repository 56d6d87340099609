import fs from 'node:fs';
import { migration, on, onEach, onSqlite } from '../support/project.js';
import { shop } from './shop.js';

const FILES = ['fixtures.schema.json', 'fixtures.d.ts'];
const NEW_COLUMN = { 'migrations/shop/0002_colour.js': migration('alter table shop_tag add colour varchar(9)') };

onEach('--check fails until the files are written, and again after a schema change', async (t, p) => {
  await shop(p);
  const missing = await p.attempt('types', '--check');
  t.is(missing.code, 3);
  t.regex(missing.stdout + missing.stderr, /fixtures\.schema\.json is missing.*\nfixtures\.d\.ts is missing/);
  t.false(FILES.some((file) => p.exists(file)));

  await p.seed('types');
  await p.seed('types', '--check');

  await p.write(NEW_COLUMN).api.migrate();
  t.like(await p.attempt('types', '--check'), { code: 3 });
  t.notRegex(p.read('fixtures.d.ts'), /colour/);
  await p.seed('types');
  await p.seed('types', '--check');
  t.regex(p.read('fixtures.d.ts'), /colour: string \| null/);
});

on(['postgresql', 'mysql'], 'the same migrations give the same files as on SQLite', async (t, p) => {
  await (await shop(p)).api.types();
  const other = await shop(await p.twin('sqlite3'));
  await other.api.types({ output: 'own' });
  for (const file of FILES) t.is(other.read(`own/${file}`), p.read(file));
});

onSqlite('a file with other line endings or another JSON layout is left alone', async (t, p) => {
  await (await shop(p)).api.types();
  const reformatted = {
    'fixtures.schema.json': JSON.stringify(JSON.parse(p.read('fixtures.schema.json'))),
    'fixtures.d.ts': p.read('fixtures.d.ts').replaceAll('\n', '\r\n'),
  };
  t.deepEqual(await p.write(reformatted).api.types(), { files: FILES, stale: [], warnings: [] });
  for (const file of FILES) t.is(p.read(file), reformatted[file]);
});

onSqlite('a schema that a merge has broken is written again', async (t, p) => {
  await (await shop(p)).api.types();
  p.write({ 'fixtures.schema.json': `<<<<<<< HEAD\n${p.read('fixtures.schema.json')}` });
  t.like(await p.api.types(), { stale: ['fixtures.schema.json'] });
  t.notThrows(() => JSON.parse(p.read('fixtures.schema.json')));
});

onSqlite("someone else's file stops it before it writes either", async (t, p) => {
  (await shop(p)).write({ 'fixtures.d.ts': 'export type Mine = 1;' });
  await t.throwsAsync(p.api.types(), { code: 'SEED_USAGE', message: /fixtures\.d\.ts was not written by seed types/ });
  t.is(p.read('fixtures.d.ts'), 'export type Mine = 1;');
  t.false(p.exists('fixtures.schema.json'));
});

onSqlite('the files go beside the knexfile, and --output starts at the current folder', async (t, p) => {
  await shop(p);
  const cwd = p.path('migrations');
  await p.start(['types'], { cwd }).done;
  await p.start(['types', '-o', '../generated'], { cwd }).done;
  t.true(FILES.every((file) => p.exists(file)));
  t.deepEqual(fs.readdirSync(p.path('generated')).sort(), FILES.toSorted());
});

onSqlite('it refuses to write in a fixture folder', async (t, p) => {
  await shop(p);
  for (const output of ['seeds/shop', 'seeds/shop/types']) {
    await t.throwsAsync(p.api.types({ output }), { code: 'SEED_USAGE', message: /fixture folder/ });
  }
});

onSqlite('it refuses while a migration is pending', async (t, p) => {
  (await shop(p)).write(NEW_COLUMN);
  await t.throwsAsync(p.api.types(), { code: 'SEED_MIGRATION', message: /old schema\. Run seed migrate first/ });
});

onSqlite('it refuses a database with no tables', async (t, p) => {
  await t.throwsAsync(p.api.types(), { code: 'SEED_MIGRATION', message: /no tables/ });
});
