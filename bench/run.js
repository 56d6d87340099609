// Usage: npm run bench [-- word ...], where a word is a backend or one of load, scale, migrate, idle, initial, testing and
// tenants. The word slice runs that one measure of scale.
import { mkdirSync, mkdtempSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { openProject } from '../src/index.ts';
import { BACKENDS, BIN, isReachable, ROOT, TestProject } from '../test/support/test-project.js';
import { CLIENTS, toolArguments } from '../test/support/servers.js';
import { inTurn, median, node, probed, ratio, RUNS, seed, timed } from './measure.js';
import { PEERS } from './peers.js';
import { tenants } from './tenants.js';
import { bulkLoad, LIBRARY, manyMigrations, SOME_DATA, writeFixture, writeTsv } from './workloads.js';

async function library(create) {
  const p = (await create()).write({ ...PEERS, 'migrations/1.js': LIBRARY });
  // New tables, so that no run meets what another has left in them.
  const empty = async () => {
    await p.sql(...['book', 'author', 'knex_migrations'].map((table) => `drop table if exists ${table}`));
    await p.api.migrate();
  };
  await empty();
  return { p, empty };
}

async function load(create, report) {
  const { p, empty } = await library(create);
  writeFixture(p.path('plain.json'), 100_000);
  writeFixture(p.path('backwards.json'), 100_000, { childrenFirst: true });
  writeFixture(p.path('natural.json'), 100_000, { natural: true });
  writeTsv(p.dir, 100_000);
  const [client, ...flags] = CLIENTS[p.backend];
  const bulk = () =>
    timed(
      p,
      client,
      [...flags, ...(p.backend === 'mysql' ? ['--local-infile'] : []), ...toolArguments(p.backend, p.database)],
      { input: bulkLoad(p.backend, p.dir) },
    );
  const loads = Object.fromEntries(
    ['backwards', 'natural', 'plain'].map((name) => [name, () => seed(p, 'loaddata', `${name}.json`)]),
  );
  const script = () => node(p, 'load.js', 'plain.json');
  const first = await inTurn({ script, bulk, ...loads }, { before: empty });
  report('`loaddata` / the knex script', ratio(first.plain, first.script));
  report('`loaddata` / the bulk loader', ratio(first.plain, first.bulk));
  report('Children first / plain', ratio(first.backwards, first.plain));
  report('Natural keys / plain', ratio(first.natural, first.plain));
  await empty();
  report('Statements for natural keys', probed(p, true, 'loaddata', 'natural.json').queries);

  const dumps = await inTurn({ peer: () => node(p, 'dump.js'), ours: () => seed(p, 'dumpdata', '-o', 'ours.json') });
  report('`dumpdata` / `select *` and `JSON.stringify`', ratio(dumps.ours, dumps.peer));
  const again = await inTurn({ script, ours: loads.plain });
  report('Again, unchanged / the knex script', ratio(again.ours, again.script));
  await p.watchUpdates('book');
  await p.watchUpdates('author');
  loads.plain();
  report('Rows written then', await p.count('writes'));
}

/** The commands whose time should grow in step with the rows, and whose memory should not. */
const SCALED = {
  Load: ['loaddata', 'rows.json'],
  Dump: ['dumpdata', '-o', 'ours.json'],
  // The authors are the starting rows, and bring their books along.
  Slice: ['dump_object', 'author', '--limit', '1000000', '--kitchensink', '-o', 'ours.json'],
};

async function scale(create, report, names) {
  const { p, empty } = await library(create);
  const results = [];
  for (const total of [100_000, 1_000_000]) {
    writeFixture(p.path('rows.json'), total);
    if (!names.includes('Load')) {
      await empty();
      seed(p, ...SCALED.Load);
    }
    const result = {};
    for (const name of names) {
      const options = { before: name === 'Load' ? empty : undefined, runs: Math.min(RUNS, 3) };
      Object.assign(result, await inTurn({ [name]: () => probed(p, false, ...SCALED[name]) }, options));
    }
    results.push(result);
  }
  const [small, large] = results;
  for (const name of names) {
    report(`${name} 1,000,000 / 100,000`, ratio(large[name], small[name]));
    report(`${name} 1,000,000, peak memory`, `${Math.round(large[name].megabytes)} MB`);
  }
}

const knexLatest = (p) => node(p, path.join(ROOT, 'node_modules/knex/bin/cli.js'), 'migrate:latest');

/** Each contender installs 500 tables in a database of its own, and then 20 more. */
async function migrate(create, report) {
  const contenders = { knex: knexLatest, ours: (p) => seed(p, 'migrate') };
  const times = { fresh: { knex: [], ours: [] }, more: { knex: [], ours: [] } };
  for (let round = 0; round < RUNS; round++) {
    for (const [name, run] of Object.entries(contenders)) {
      const p = (await create()).write(manyMigrations(500));
      times.fresh[name].push(run(p).seconds);
      if (name === 'ours') run(p.write(SOME_DATA));
      times.more[name].push(run(p.write(manyMigrations(520))).seconds);
    }
  }
  const medians = ({ ours, knex }) => ratio({ seconds: median(ours) }, { seconds: median(knex) });
  report('500 migrations on an empty database', medians(times.fresh));
  report('20 more, with a hook and initial data', medians(times.more));
}

/** The compile cache is among the temporary files, so a new folder for those is what a new container has. */
const coldMigrate = (p) =>
  timed(p, process.execPath, [BIN, 'migrate'], { env: { TMPDIR: mkdtempSync(p.path('tmp')) } });

async function idle(create, report) {
  const counts = [];
  for (const tables of [50, 500]) {
    const p = (await create()).write({ ...PEERS, ...manyMigrations(tables), ...SOME_DATA });
    seed(p, 'migrate');
    const contenders = { knex: () => knexLatest(p), ours: () => seed(p, 'migrate'), cold: () => coldMigrate(p) };
    const { ours, knex, cold } = await inTurn(contenders, { runs: RUNS * 4 + 1 });
    report(`Nothing to do, ${tables} tables, with a hook and initial data`, ratio(ours, knex));
    report(`The same ${tables} tables, with no compile cache yet`, ratio(cold, knex));
    counts.push(probed(p, true, 'migrate').queries);
  }
  report('Its statements, 50 and 500 tables', counts.join(' and '));
}

/** The load's 100,000 records as initial data, under the default policy and under the most careful one. */
async function initial(create, report) {
  for (const settings of [{ initialData: 'overwrite' }, { initialData: 'keep-edits', prune: true }]) {
    const { p } = await library(create);
    const name = `100,000 rows of initial data, ${settings.initialData}`;
    mkdirSync(p.path('seeds'));
    writeFixture(p.path('seeds/initial_data.json'), 100_000);
    p.configure(settings, p.extra);
    const empty = async () => {
      const ledger = ['meta', 'rows', 'tables', 'hooks', 'migrations'].map((table) => `seed_${table}`);
      await p.sql(...['book', 'author', 'knex_migrations', ...ledger].map((table) => `drop table if exists ${table}`));
      knexLatest(p);
    };
    const loads = { loaddata: () => seed(p, 'loaddata', 'initial_data'), ours: () => seed(p, 'migrate') };
    const first = await inTurn(loads, { before: empty });
    report(`${name}: install / \`loaddata\``, ratio(first.ours, first.loaddata));
    const again = await inTurn({ knex: () => knexLatest(p), ours: loads.ours }, { runs: RUNS * 2 + 1 });
    report(`${name}: nothing to do / knex`, ratio(again.ours, again.knex));
    const edit = () => p.sql(`update book set notes = 'Edited at ${Date.now()}' where id = 50000`);
    const edited = await inTurn(loads, { before: edit, runs: Math.min(RUNS, 3) });
    report(`${name}: after one edit / \`loaddata\``, ratio(edited.ours, edited.loaddata));
  }
}

async function testing(create, report) {
  const files = { ...PEERS, ...manyMigrations(50), ...SOME_DATA };
  const { fresh } = await inTurn({ fresh: async () => seed((await create()).write(files), 'migrate') });
  const p = (await create()).write(files);
  const project = await openProject({ cwd: p.dir });
  const server = await project.database.server();
  const before = await server.list();
  const times = JSON.parse(node(p, 'test-databases.js').stdout);
  for (const name of await server.list()) {
    if (name.startsWith('seed_tpl_') && !before.includes(name)) await server.drop(name);
  }
  await Promise.all([server.close(), project.close()]);
  report('A test database / a fresh `migrate`', ratio({ seconds: median(times.create) / 1000 }, fresh));
  report('`reset()` / a fresh `migrate`', ratio({ seconds: median(times.reset) / 1000 }, fresh));
}

const GROUPS = process.argv.includes('slice')
  ? { slice: (create, report) => scale(create, report, ['Slice']) }
  : {
      load,
      scale: (create, report) => scale(create, report, Object.keys(SCALED)),
      migrate,
      idle,
      initial,
      testing,
      tenants,
    };
const chosen = (names) => {
  const named = names.filter((name) => process.argv.includes(name));
  return named.length > 0 ? named : names;
};
const backends = chosen(BACKENDS).filter(
  (backend) => isReachable(backend) || console.error(`Skipping ${backend}, which doesn't answer.`),
);
const table = new Map();
for (const backend of backends) {
  for (const group of chosen(Object.keys(GROUPS))) {
    const cleanups = [];
    const report = (measure, result) => {
      console.error(`${backend}: ${measure}: ${result}`);
      table.set(measure, [...(table.get(measure) ?? []), result]);
    };
    try {
      await GROUPS[group](
        async () =>
          (await TestProject.create({ teardown: (cleanup) => cleanups.unshift(cleanup) }, backend)).configure(
            undefined,
            { useNullAsDefault: true },
          ),
        report,
        backend,
      );
    } finally {
      for (const cleanup of cleanups) await cleanup();
    }
  }
}
console.log(
  `\nNode ${process.version}, ${os.availableParallelism()} cores of ${os.cpus()[0].model}, ${Math.round(os.totalmem() / 2 ** 30)} GB\n`,
);
for (const row of [
  ['Measure', ...backends],
  ['---', ...backends.map(() => '---')],
  ...[...table].map((entry) => entry.flat()),
]) {
  console.log(`| ${row.join(' | ')} |`);
}
