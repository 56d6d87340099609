// The programs that are measured beside the command, as the files of a user's project.
const connect = `import fs from 'node:fs';
import createKnex from 'knex';
import config from './knexfile.js';
const knex = createKnex(config);`;

export const PEERS = {
  // SQLite takes at most 500 rows in one of knex's inserts.
  'load.js': `${connect}
const records = JSON.parse(fs.readFileSync(process.argv[2], 'utf8'));
const size = config.client === 'better-sqlite3' ? 500 : 1000;
await knex.transaction(async (trx) => {
  for (const table of ['author', 'book']) {
    const rows = records.filter(({ model }) => model === table).map(({ pk, fields }) => ({ id: pk, ...fields }));
    for (let at = 0; at < rows.length; at += size) await trx(table).insert(rows.slice(at, at + size)).onConflict('id').merge();
  }
});
await knex.destroy();`,

  'dump.js': `${connect}
fs.writeFileSync('peer.json', JSON.stringify({ author: await knex('author').select(), book: await knex('book').select() }));
await knex.destroy();`,

  // A test runner's process is running already, so these are timed inside it.
  'test-databases.js': `import { createTestDatabase } from 'postmigrate/testing';
const timed = async (work) => { const start = performance.now(); return [await work(), performance.now() - start]; };
await (await createTestDatabase()).close();
const times = { create: [], reset: [] };
for (let round = 0; round < 7; round++) {
  const [db, create] = await timed(async () => { const made = await createTestDatabase(); await made.knex('thing0').first(); return made; });
  for (const table of ['thing0', 'thing1', 'thing20']) await db.knex(table).insert({ name: 'from a test' });
  times.create.push(create);
  times.reset.push((await timed(() => db.reset()))[1]);
  await db.close();
}
console.log(JSON.stringify(times));`,

  // Loaded into a process to report its peak memory and how many statements it sent.
  'probe.cjs': `const { writeSync } = require('node:fs');
let queries = 0;
function count(prototype, ...names) {
  for (const name of names) {
    const original = prototype[name];
    prototype[name] = function (...args) { queries++; return original.apply(this, args); };
  }
}
const { COUNT, FROM } = process.env;
const load = require('node:module').createRequire(FROM);
if (COUNT === 'postgresql') count(load('pg').Client.prototype, 'query');
if (COUNT === 'mysql') count(load('mysql2').Connection.prototype, 'query');
if (COUNT === 'sqlite3') count(Object.getPrototypeOf(load('better-sqlite3')(':memory:').prepare('select 1')), 'run', 'get', 'all', 'iterate');
process.on('exit', () => writeSync(2, '\\nprobe ' + JSON.stringify({ megabytes: process.resourceUsage().maxRSS / 1024, queries })));`,
};
