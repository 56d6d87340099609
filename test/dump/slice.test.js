import { takeInOrder } from '../../src/dump/slice-order.ts';
import { Slice } from '../../src/dump/slice.ts';
import { withDumpSource } from '../../src/dump/source.ts';
import { addStartingRows, parseStart } from '../../src/dump/starting-rows.ts';
import { Log } from '../../src/errors/log.ts';
import { openProject } from '../../src/index.ts';
import { on, onEach, onSqlite, POSTGRES_VERSION, record } from '../support/project.js';
import { cycle, filledBlog } from '../support/schemas.js';

const range = (count) => Array.from({ length: count }, (_, i) => i + 1);
const dumped = async (p, model, options) => JSON.parse((await p.api.dumpObject(model, options)).text);
const pksOf = (records) => records.map(({ pk }) => pk);

/** Walks a slice with this budget. It gives each row's table and first value, and how many queries read rows. */
async function walk(p, label, { budget, kitchensink, ...options }) {
  const project = await openProject({ cwd: p.dir });
  p.t.teardown(() => project.close());
  const context = { config: project.config, database: project.database, log: new Log() };
  return withDumpSource(context, {}, async (source) => {
    const { session, models } = source.workspace;
    const calls = { find: 0, scan: 0 };
    for (const method of ['find', 'scan']) {
      const read = session.reader[method].bind(session.reader);
      session.reader[method] = (...args) => {
        calls[method]++;
        return read(...args);
      };
    }
    const slice = new Slice(source, budget);
    await addStartingRows(slice, models.get(label), parseStart(options));
    if (kitchensink) await slice.addReferrers();
    await slice.addDependencies();
    const rows = [];
    for await (const part of takeInOrder(slice, {})) {
      for (const { model, row } of part) rows.push(`${model.table.name} ${row[0]}`);
    }
    return { rows, queries: calls.find + calls.scan, scans: calls.scan };
  });
}

/** Each row refers to the one with the next id, so parents first is the reverse of key order. */
async function withChain(p, length) {
  await p.sql('create table node (id SERIAL, next_id integer, foreign key (next_id) references node (id))');
  const ids = range(length).reverse();
  const rows = ids.map((id) => ({ id, next_id: id === length ? null : id + 1 }));
  await p.knex.batchInsert('node', rows, 500);
}

onEach('a slice that is wholly on disk has the same rows', async (t, p) => {
  await filledBlog(p);
  const { rows } = await walk(p, 'blog.tag', { pks: [1], kitchensink: true, budget: 0 });
  const expected = ['author 1', 'tag 1', 'tag 2', 'post 1', 'comment 1', 'comment 2', 'post_tags 1', 'post_tags 2'];
  t.deepEqual(
    rows,
    expected.map((name) => `blog_${name}`),
  );
});

onEach('walks a long chain in few queries, in either direction', async (t, p) => {
  await withChain(p, 5000);
  const expected = range(5000)
    .reverse()
    .map((id) => `node ${id}`);
  for (const options of [{ pks: [1] }, { pks: [5000], kitchensink: true }]) {
    const { rows, queries } = await walk(p, 'node', { ...options, budget: 0 });
    t.deepEqual(rows, expected);
    t.true(queries < 100, `${queries} queries`);
  }
});

onSqlite('writes a group that is too large to sort by its references in key order, which loads', async (t, p) => {
  await withChain(p, 25_001);
  t.deepEqual(pksOf(await dumped(p, 'node', { pks: [2] })), range(25_001).slice(1).reverse());
  const records = await dumped(p, 'node', { pks: [1] });
  t.deepEqual(pksOf(records), range(25_001));
  await p.sql('delete from node');
  await p.load(records);
  t.is(await p.count('node'), 25_001);
});

on(['sqlite3', 'mysql'], 'finds referrers that spell their key in another case, all along a chain', async (t, p) => {
  const collation = p.backend === 'sqlite3' ? 'nocase' : 'utf8mb4_general_ci';
  const code = `varchar(9) collate ${collation}`;
  const referrer = p.backend === 'sqlite3' ? 'varchar(9)' : code;
  await p.sql(`create table part (code ${code} primary key, up ${referrer}, foreign key (up) references part (code))`);
  const links = range(100).map((n) => ({ code: `p${n}`, up: n === 1 ? null : `p${n - 1}` }));
  const leaves = range(100).map((n) => ({ code: `leaf${n}`, up: `P${n}` }));
  await p.knex('part').insert([...links, ...leaves]);
  t.like(await p.api.dumpObject('part', { pks: ['p1'], kitchensink: true }), { records: 200 });
});

onEach('keeps scopes, polymorphic links and equal rows all along a chain', async (t, p) => {
  await withChain(p, 100);
  await p.sql(
    'create table visit (node_id integer, hidden integer, foreign key (node_id) references node (id))',
    'create table vote (id SERIAL, kind varchar(9), target varchar(9))',
  );
  p.configure({
    models: { visit: { scope: { hidden: 0 } }, vote: { references: { target: { typeField: 'kind' } } } },
  });
  await p.knex('visit').insert(range(100).flatMap((id) => [0, 0, 1].map((hidden) => ({ node_id: id, hidden }))));
  await p.knex('vote').insert(range(100).flatMap((id) => ['node', 'other'].map((kind) => ({ kind, target: `${id}` }))));
  const { models } = await p.api.dumpObject('node', { pks: [100], kitchensink: true });
  t.deepEqual(Object.values(models), [100, 200, 100]);
});

onEach('takes all the referrers of one row, in key order, with their equal rows', async (t, p) => {
  await p.sql(
    'create table site (id SERIAL)',
    'create table hit (n integer, site_id integer, foreign key (site_id) references site (id))',
    'insert into site (id) values (1), (2)',
  );
  const hits = range(9000).map((i) => ({ n: (i * 7) % 3000, site_id: 1 }));
  await p.knex.batchInsert('hit', [...hits, { n: 1, site_id: 2 }], 500);
  const { rows } = await walk(p, 'site', { limit: 1, kitchensink: true, budget: 0 });
  t.deepEqual(rows, ['site 1', ...range(9000).map((i) => `hit ${Math.floor((i - 1) / 3)}`)]);
});

onSqlite('--plain keeps the rows of a model together in a cycle of several batches', async (t, p) => {
  await cycle(p);
  await p.load(
    range(1500).flatMap((n) => [
      record('org.team', n, { name: `t${n}`, lead: n }),
      record('org.member', n, { name: `m${n}`, team: n }),
    ]),
  );
  const plain = await dumped(p, 'org.team', { pks: '*', plain: true });
  t.is(plain['org.team'].length, 1500);
  t.is(plain['org.member'].length, 1500);
});

onEach('finds referrers by a composite key that has a date', async (t, p) => {
  await p.sql(
    'create table shift (room varchar(9), day date, primary key (room, day))',
    `create table task (id SERIAL, room varchar(9), day date, foreign key (room, day) references shift (room, day))`,
  );
  const shifts = range(600).flatMap((n) => ['2020-01-01', '2020-01-02'].map((day) => ({ room: `r${n}`, day })));
  await p.load([
    ...shifts.map(({ room, day }) => record('shift', [room, day])),
    ...shifts.map((fields, i) => record('task', i + 1, fields)),
  ]);
  const records = await dumped(p, 'shift', { query: { day: '2020-01-02' }, kitchensink: true });
  t.deepEqual(
    pksOf(records.slice(600)),
    range(600).map((n) => n * 2),
  );
});

on(
  'postgresql',
  'finds each referrer whose period overlaps, once',
  async (t, p) => {
    await p.sql(
      'create table room (id int4range, valid int4range, primary key (id, valid without overlaps))',
      `create table stay (room int4range, valid int4range, foreign key (room, period valid) references room (id, period valid))`,
      "insert into room values ('[1,2)', '[0,10)'), ('[1,2)', '[10,20)'), ('[1,2)', '[20,30)')",
      "insert into stay values ('[1,2)', '[5,15)'), ('[1,2)', '[25,26)')",
    );
    const { models } = await p.api.dumpObject('room', { limit: 2, kitchensink: true });
    t.deepEqual(Object.values(models), [2, 1]);
  },
  { needs: POSTGRES_VERSION >= 18 },
);

/** Shelves with four items each, in a scattered order. One more item is on no shelf. */
async function withShelves(p, { shelfCount, itemKey }) {
  await p.sql(
    'create table shelf (id SERIAL)',
    `create table item (id integer ${itemKey}, shelf_id integer, foreign key (shelf_id) references shelf (id))`,
    'create index item_shelf on item (shelf_id)',
  );
  const shelves = range(shelfCount).map((id) => ({ id }));
  const items = range(shelfCount * 4).map((id) => ({ id, shelf_id: 1 + ((id * 7) % shelfCount) }));
  await p.knex.batchInsert('shelf', shelves, 500);
  await p.knex.batchInsert('item', [...items, { id: 0, shelf_id: null }], 500);
  return items;
}

onEach('finds the referrers of most of a table in one pass, and no others', async (t, p) => {
  const items = await withShelves(p, { shelfCount: 8000, itemKey: 'primary key' });
  const { rows, scans } = await walk(p, 'shelf', { limit: 7000, kitchensink: true, budget: 0 });
  const wanted = items.filter((item) => item.shelf_id <= 7000);
  t.deepEqual(rows, [...range(7000).map((id) => `shelf ${id}`), ...wanted.map(({ id }) => `item ${id}`)]);
  // Asking for 500 shelves at a time would take 14.
  t.true(scans < 10, `${scans} scans`);
});

onEach('one pass neither drops nor doubles the equal rows of a table with no key', async (t, p) => {
  const items = await withShelves(p, { shelfCount: 6000, itemKey: '' });
  await p.knex.batchInsert('item', items.slice(0, 1000), 500);
  const { rows } = await walk(p, 'shelf', { limit: 6000, kitchensink: true });
  t.is(rows.filter((row) => row.startsWith('item')).length, items.length + 1000);
});

onEach('follows the rows that one pass finds to their own referrers', async (t, p) => {
  await p.sql(
    'create table node (id SERIAL, parent_id integer, foreign key (parent_id) references node (id))',
    'create index node_parent on node (parent_id)',
  );
  const parentOf = (id) => (id > 6000 ? Math.floor((id - 6001) / 3) + 1 : null);
  const nodes = range(30_000).map((id) => ({ id, parent_id: parentOf(id) }));
  await p.knex.batchInsert('node', nodes, 500);
  const { rows } = await walk(p, 'node', { limit: 6000, kitchensink: true });
  t.deepEqual(
    rows,
    nodes.map(({ id }) => `node ${id}`),
  );
});
