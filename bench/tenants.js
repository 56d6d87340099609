// Tenants in PostgreSQL schemas, beside two loops over knex.migrate.latest() in one process.
import { inTurn, node, probed, ratio, RUNS } from './measure.js';
import { PEERS } from './peers.js';
import { manyMigrations, SOME_DATA } from './workloads.js';

const TABLES = 20;

const START = `import createKnex from 'knex';
import config from './knexfile.js';
const schemas = config.seed.tenants.map(({ schema }) => schema);`;

const LOOPS = {
  // The usual loop. A migration's bare names need the search path, which knex sets for a whole instance.
  'instances.js': `${START}
for (const schema of schemas) {
  const knex = createKnex({ ...config, searchPath: [schema] });
  await knex.migrate.latest();
  await knex.destroy();
}`,
  // The fastest loop, which is right only with a pool of one and no pooler.
  'connection.js': `${START}
const knex = createKnex({ ...config, pool: { min: 1, max: 1 } });
for (const schema of schemas) {
  await knex.raw('set search_path to ??', [schema]);
  await knex.migrate.latest();
}
await knex.destroy();`,
};

const TABLE_WITHOUT_DATA = `thing${TABLES - 1}`;
const TABLE_WITH_DATA = 'thing0';

/** One more migration, which adds a column to the table. */
const newMigration = (number, tableName) => ({
  [`migrations/9${String(number).padStart(3, '0')}_column.js`]: `export const up = (knex) =>
    knex.schema.alterTable('${tableName}', (table) => table.integer('extra${number}'));
    export const down = () => {};`,
});

async function measure(create, total) {
  const list = Array.from({ length: total }, (_, i) => ({ name: `t${i}`, schema: `t${i}` }));
  const p = (await create()).write({ ...PEERS, ...LOOPS, ...manyMigrations(TABLES), ...SOME_DATA });
  p.configure({ tenants: list }, p.extra);
  const migrate = (...flags) => probed(p, false, 'migrate', '--all-tenants', ...flags);
  const install = migrate();
  // Autovacuum would otherwise do this in the middle of someone's turn.
  await p.sql('vacuum analyze');

  const contenders = {
    instances: () => node(p, 'instances.js'),
    connection: () => node(p, 'connection.js'),
    ours: () => migrate(),
    oneJob: () => migrate('--jobs', '1'),
  };
  const runs = Math.min(RUNS, 3);
  const idle = await inTurn(contenders, { runs });

  // Each contender gets a migration of its own, and our ledger first catches up with those that knex has run.
  let migrations = 0;
  const altering = (tableName) => () => {
    migrate();
    migrations += 1;
    p.write(newMigration(migrations, tableName));
  };
  const beside = await inTurn(contenders, { before: altering(TABLE_WITHOUT_DATA), runs });
  const { instances, ours } = contenders;
  const onData = await inTurn({ instances, ours }, { before: altering(TABLE_WITH_DATA), runs });
  return { install, idle, 'one new migration': beside, onData };
}

export async function tenants(create, report, backend) {
  if (backend !== 'postgresql') return;
  const small = await measure(create, 100);
  const large = await measure(create, 1000);
  for (const [key, title] of [
    ['idle', 'Nothing to do'],
    ['one new migration', 'One new migration'],
  ]) {
    for (const [size, results] of Object.entries({ 100: small[key], '1,000': large[key] })) {
      const { ours, oneJob, instances, connection } = results;
      report(`${title}, ${size} tenants / a knex instance for each`, ratio(ours, instances));
      report(`${title}, ${size} tenants / one knex connection for all`, ratio(ours, connection));
      report(`${title}, ${size} tenants, \`--jobs 1\` / a knex instance for each`, ratio(oneJob, instances));
    }
    report(`${title}, 1,000 / 100 tenants`, ratio(large[key].ours, small[key].ours));
    report(`${title}, 1,000 tenants, peak memory`, `${Math.round(large[key].ours.megabytes)} MB`);
  }
  for (const [size, { ours, instances }] of Object.entries({ 100: small.onData, '1,000': large.onData })) {
    report(
      `One that alters a table of initial data, ${size} tenants / a knex instance for each`,
      ratio(ours, instances),
    );
  }
  report('First install, 1,000 / 100 tenants', ratio(large.install, small.install));
  report('First install, 1,000 tenants, peak memory', `${Math.round(large.install.megabytes)} MB`);
}
