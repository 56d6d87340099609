import fs from 'node:fs';
import path from 'node:path';
import { onSqlite, record, ROOT } from '../support/project.js';

const CONFIG =
  "export default { client: 'better-sqlite3', connection: { filename: process.env.DB ?? 'fallback.db' } };";
const LOG_SITE = `import { onPostMigrate } from 'postmigrate';
  onPostMigrate('main', async () => {
    await new Promise((resolve) => setTimeout(resolve, 50));
    console.log(process.env.DB, process.env.SITE);
  });`;

function withDotenv(p) {
  fs.symlinkSync(path.join(ROOT, 'node_modules/dotenv'), p.path('node_modules/dotenv'));
  return p;
}

const databasesIn = (p, folder = '.') => fs.readdirSync(p.path(folder)).filter((name) => name.endsWith('.db'));

/** The start of a knexfile, and the database that it must reach. */
const LOADERS = {
  'leaves .env to us': ['', 'dev.db'],
  'sets a variable of its own': ["process.env.TZ = 'UTC';", 'dev.db'],
  'copies the environment': ['const copy = { ...process.env }; process.env.DB = `copied-${copy.DB}`;', 'copied-dev.db'],
  'loads .env itself': ["import 'dotenv/config';", 'dev.db'],
  'loads .env.test': ["import dotenv from 'dotenv'; dotenv.config({ path: '.env.test' });", 'test.db'],
  'imports a module that loads .env.test': ["import './load.cjs';", 'test.db'],
  'has Node load .env.test': ["process.loadEnvFile('.env.test');", 'test.db'],
  'parses .env.test by hand': [
    "import { readFileSync } from 'node:fs'; const text = readFileSync('.env.test', 'utf8'); process.env.DB ??= text.slice(3);",
    'test.db',
  ],
  'loads a file of another name': [
    "import dotenv from 'dotenv'; dotenv.config({ path: import.meta.dirname + '/test.conf' });",
    'test.db',
  ],
  'builds the path from the working folder': [
    "import dotenv from 'dotenv'; dotenv.config({ path: process.cwd() + '/.env.test' });",
    'test.db',
  ],
  'reads some other file': [
    "import { readFileSync } from 'node:fs'; readFileSync(import.meta.dirname + '/env/name.txt');",
    'dev.db',
  ],
  'deletes the variable': ['delete process.env.DB;', 'fallback.db'],
  'loads a file that is missing': [
    "import dotenv from 'dotenv'; dotenv.config({ path: '.env.staging' });",
    'fallback.db',
  ],
};

for (const [behaviour, [opening, database]] of Object.entries(LOADERS)) {
  onSqlite(`a knexfile that ${behaviour} reaches ${database}, from the command and from the library`, async (t, p) => {
    withDotenv(p).write({
      'db/.env': 'DB=dev.db\nSITE=ours',
      'db/.env.test': 'DB=test.db',
      'db/test.conf': 'DB=test.db',
      'db/env/name.txt': 'shop',
      'db/load.cjs': "require('dotenv').config({ path: __dirname + '/.env.test' });",
      'db/knexfile.js': `${opening}\n${CONFIG}`,
      'db/management.js': LOG_SITE,
      'twice.js': `import { openProject } from 'postmigrate';
        for (const round of [1, 2]) {
          const project = await openProject({ cwd: 'db' });
          await project.migrate().finally(() => project.close());
        }`,
    });
    t.regex((await p.seed('migrate', '--knexfile', 'db/knexfile.js')).stdout, / ours\n$/);
    t.regex((await p.node(['twice.js'])).stdout, / ours\n.* ours\n$/);
    t.deepEqual(databasesIn(p, 'db'), [database]);
  });
}

onSqlite("the real environment beats every file, and a knexfile's NODE_ENV chooses its environment", async (t, p) => {
  withDotenv(p).write({
    '.env.test': 'DB=test.db\nNODE_ENV=test',
    'knexfile.js': `${LOADERS['loads .env.test'][0]} ${CONFIG.replace(/default (.*);/, 'default { test: $1 };')}`,
  });
  await p.start(['migrate'], { env: { DB: 'real.db' } }).done;
  t.deepEqual(databasesIn(p), ['real.db']);
});

for (const behaviour of ['leaves .env to us', 'loads .env.test']) {
  onSqlite(`two projects at once keep their own variables, where each ${behaviour}`, async (t, p) => {
    for (const name of ['a', 'b']) {
      p.write({
        [`${name}/knexfile.js`]: `${LOADERS[behaviour][0]}\n${CONFIG}`,
        [`${name}/.env`]: `DB=${name}.db\n${name === 'a' ? 'SITE=a' : ''}`,
        [`${name}/.env.test`]: `DB=${name}.db`,
        [`${name}/management.js`]: LOG_SITE,
      });
    }
    withDotenv(p).write({
      'both.js': `import { openProject } from 'postmigrate';
        const before = { cwd: process.cwd(), env: process.env };
        const projects = await Promise.all(['a', 'b'].map((cwd) => openProject({ cwd })));
        await Promise.all(projects.map((project) => project.migrate().finally(() => project.close())));
        console.log('program:', process.env.SITE, process.cwd() === before.cwd, process.env === before.env);`,
    });
    const { stdout } = await p.node(['both.js']);
    t.deepEqual(stdout.trim().split('\n').sort(), ['a.db a', 'b.db undefined', 'program: undefined true true']);
    t.deepEqual([...databasesIn(p, 'a'), ...databasesIn(p, 'b')], ['a.db', 'b.db']);
  });
}

onSqlite("modules run in the knexfile's folder, and typed paths start where they were typed", async (t, p) => {
  p.write({
    'db/name.txt': 'real.db',
    'db/knexfile.js': `import fs from 'node:fs'; process.env.DB = fs.readFileSync('name.txt', 'utf8');\n${CONFIG}`,
    'db/migrations/1.js':
      "import fs from 'node:fs'; export const up = (knex) => knex.raw(fs.readFileSync('make.txt', 'utf8'));",
    'db/make.txt': 'create table item (id integer primary key)',
    'rows.json': [record('item', 1)],
    'show.js': "import fs from 'node:fs'; export const run = (knex, name) => console.log(fs.existsSync(name));",
  });
  const seed = (...args) => p.seed('--knexfile', 'db/knexfile.js', ...args);
  await seed('migrate');
  await seed('loaddata', './rows.json');
  await seed('dumpdata', '-o', 'out.json');
  await seed('migrate', '--url', 'sqlite:typed.db');
  t.is(JSON.parse(p.read('out.json')).length, 1);
  t.deepEqual([...databasesIn(p), ...databasesIn(p, 'db')], ['typed.db', 'real.db']);
  t.is((await seed('runscript', 'show.js', '--script-args', 'rows.json')).stdout, 'true\n');
  t.is(
    (await p.start(['--knexfile', 'db/knexfile.js', 'testserver', '--', 'pwd'], { env: { TMPDIR: p.dir } }).done)
      .stdout,
    `${p.dir}\n`,
  );
});

onSqlite(
  'a connection function may load the env file, and a variable that stays behind in .env is named',
  async (t, p) => {
    const load = "dotenv.config({ path: '.env.test' })";
    withDotenv(p).write({
      '.env': 'DB=dev.db',
      '.env.test': 'DB=test.db',
      'knexfile.js': `import dotenv from 'dotenv';
      export default { client: 'better-sqlite3', connection: () => (${load}, { filename: process.env.DB }) };`,
    });
    await p.seed('migrate');
    t.deepEqual(databasesIn(p), ['test.db']);
    p.write({ '.env.test': null, 'knexfile.js': `${LOADERS['loads .env.test'][0]} ${CONFIG}` });
    t.regex((await p.seed('status')).stderr, /as under knex, it doesn't get DB from .env/);
  },
);

onSqlite('two knexfiles that import one loader both get its variables', async (t, p) => {
  const knexfile = `import '../load.cjs'; ${CONFIG}`;
  withDotenv(p).write({
    'shared.env': 'DB=shared.db',
    'load.cjs': "require('dotenv').config({ path: __dirname + '/shared.env' });",
    'a/knexfile.js': knexfile,
    'b/knexfile.js': knexfile,
    'both.js': `import { openProject } from 'postmigrate';
      for (const cwd of ['a', 'b']) {
        const project = await openProject({ cwd });
        await project.migrate().finally(() => project.close());
      }`,
  });
  await p.node(['both.js']);
  t.deepEqual([...databasesIn(p, 'a'), ...databasesIn(p, 'b')], ['shared.db', 'shared.db']);
});
