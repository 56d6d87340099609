import fs from 'node:fs';
import test from 'ava';
import { nameAfter } from '../../src/scaffold/numbering.ts';
import { onSqlite } from '../support/project.js';

test('names a migration as the last one is named', (t) => {
  const now = new Date('2026-03-04T05:06:07.089Z');
  const cases = {
    '0007_a': '0008_new',
    '7-a': '8-new',
    '9_b': '9_z_new',
    '99_z_b': '99_zz_new',
    V3__a: 'V4__new',
    '20240131120000_a': '20260304050607_new',
    '20240131_120000_a': '20260304_050607_new',
    '2024-01-31T12-00-00-a': '2026-03-04T05-06-07-new',
    '2024.01.31T12.00.00.a': '2026.03.04T05.06.07.new',
    '202401311200_a': '202603040506_new',
    '20240131_a': '20260304_new',
    '2024_01_31_a': '2026_03_04_new',
    '20260304_tags': '20260304_z_new',
    '20240131_002_a': '20260304_001_new',
    '20260304_0002_a': '20260304_0003_new',
    '2024013102_a': '2026030401_new',
    '1706702400000-a': '1772600767089-new',
    '1706702400_a': '1772600767_new',
    '20990101000000_a': '20990101000001_new',
    initial: undefined,
  };
  t.deepEqual(Object.fromEntries(Object.keys(cases).map((last) => [last, nameAfter(last, 'new', now)])), cases);
});

onSqlite("uses the knexfile's extension and stub, and refuses under a migrationSource", async (t, p) => {
  p.write({ 'my.stub': '// for <%= d.team %>' });
  p.configure({}, { migrations: { extension: 'ts', stub: 'my.stub', variables: { team: 'us' } } });
  const [file] = (await p.api.makemigration('main', 'first')).created;
  t.regex(file, /^migrations\/\d{14}_first.ts$/);
  t.is(p.read(file), '// for us');
  p.configure({}, { migrations: { migrationSource: { getMigrations: () => [] } } });
  await t.throwsAsync(p.api.makemigration('main', 'second'), { message: /migrationSource/ });
});

onSqlite('writes a migration that loadExtensions takes, and says if it sorts before the last', async (t, p) => {
  p.configure({}, { migrations: { loadExtensions: ['.cjs'] } }).write({ 'migrations/notes.js': '' });
  const first = await p.api.makemigration('main', 'first');
  t.regex(first.created[0], /_first.cjs$/);
  t.notRegex(first.next, /before/);
  t.is((await p.api.migrate()).migrations.length, 1);
  const second = await p.write({ 'migrations/tags.cjs': '' }).api.makemigration('main', 'second');
  t.regex(second.next, /would run it before tags.cjs/);
});

/** Runs init, which must write nothing but its settings, and gives those as the product reads them. */
async function init(t, p, packages, files) {
  p.write({
    'knexfile.js': null,
    'package.json': JSON.stringify({ type: 'module', dependencies: packages }),
    ...files,
  });
  const before = fs.readdirSync(p.dir);
  const { stderr } = await p.seed('init');
  t.deepEqual(
    fs.readdirSync(p.dir).filter((name) => !before.includes(name)),
    ['seed.config.ts'],
  );
  await p.seed('status', '--url', p.url);
  t.regex((await p.seed('init')).stderr, /Kept seed.config.ts/);
  return { config: p.read('seed.config.ts'), stderr };
}

const prismaSchema = (provider) => `generator client { provider = "prisma-client" }
datasource db {
  provider = "${provider}"
}
model Post {
  id String @id @default(cuid())
  changed DateTime @updatedAt @map("changed_at")
}`;

onSqlite('notices Prisma, its version and what its client fills', async (t, p) => {
  const { config, stderr } = await init(t, p, { prisma: '^6.1.0' }, { 'prisma/schema.prisma': prismaSchema('sqlite') });
  t.regex(config, /command: 'prisma migrate deploy', files: \['prisma\/migrations'\]/);
  t.regex(config, /timestamps: 'milliseconds'[^]*id: \(\) => randomUUID\(\), changed_at: \(\) => new Date/);
  t.regex(stderr, /takes its database from DATABASE_URL[^]*tables.external/);
  const { stdout } = await p.start(['status'], { env: { DATABASE_URL: 'file:./dev.db' } }).done;
  t.true(stdout.includes(p.path('prisma/dev.db')));
});

onSqlite("follows Prisma's own configuration", async (t, p) => {
  const { config } = await init(
    t,
    p,
    {},
    {
      'prisma.config.ts': "export default { schema: 'db/schema', migrations: { path: './db/steps' } };",
      'db/schema/main.prisma': prismaSchema('postgresql').replaceAll('\n', '\r'),
      'db/steps/1/migration.sql': '',
    },
  );
  t.regex(config, /files: \['db\/steps'\][^]*ledgerSchema: 'seed'/);
  t.regex(config, /id: \(\) => randomUUID\(\), changed_at: \(\) => new Date/);
  t.notRegex(config, /timestamps/);
});

onSqlite('notices Drizzle', async (t, p) => {
  const files = { 'drizzle.config.ts': "export default { dialect: 'sqlite', out: './db/out' };" };
  const { config, stderr } = await init(t, p, { knex: '3' }, files);
  t.regex(config, /command: 'drizzle-kit migrate', files: \['db\/out'\]/);
  t.regex(stderr, /tablesFilter/);
});

onSqlite('notices Kysely', async (t, p) => {
  const files = { 'src/migrations/1.ts': "import type { Kysely } from 'kysely';" };
  const { config, stderr } = await init(t, p, { kysely: '0.28', knex: '3' }, files);
  t.regex(config, /command: 'kysely migrate:latest', files: \['src\/migrations'\]/);
  t.regex(stderr, /Install kysely-ctl/);
});

onSqlite('notices knex with no knexfile', async (t, p) => {
  await init(
    t,
    p,
    { knex: '3' },
    { 'db/migrations/1.js': "export const up = (knex) => knex.raw('create table a (id int)');" },
  );
  await p.seed('migrate', '--url', p.url);
  t.deepEqual(await p.tables(), ['a']);
});

onSqlite('warns of a seed.config that a knexfile hides', async (t, p) => {
  const { warnings } = await p.write({ 'seed.config.js': 'export default {};' }).api.status();
  t.regex([...warnings, p.said].join(), /seed.config.js is not read, because there is a knexfile.js/);
});
