import { openProject } from '../../src/index.ts';
import { Models } from '../../src/models/models.ts';
import { naturalKeyOf } from '../../src/models/natural-key.ts';
import { modelGroups } from '../../src/models/order.ts';
import { on, onEach, onSqlite } from '../support/project.js';

/** Calls `work` with the whole schema's models, and with a function that reads only around a scope. */
async function withModels(p, work) {
  const project = await openProject({ cwd: p.dir });
  const { config } = project;
  try {
    await project.database.session(async (session) => {
      const tables = await session.catalog.listTables();
      const readForScope = (scope) =>
        Models.readForScope(session, config, { tables, owners: new Map(), labels: [], tableNames: [], ...scope });
      await work({ whole: await Models.read(session, config), readForScope, tables, config });
    });
  } finally {
    await project.close();
  }
}

const names = (items) => items.map(({ name }) => name);
const labels = (models) => models.map(({ label }) => label);
const readTables = (models) => models.all.filter(({ isRead }) => isRead).map(({ table }) => table.name);
const refersTo = (column, table) => `foreign key (${column}) references ${table} (id)`;

function describeNaturalKey(key) {
  if (!key) return undefined;
  const parts = key.parts.map(({ column, nested }) => [key.model.fieldName(column), describeNaturalKey(nested?.key)]);
  return { parts, leaves: key.leaves.map(({ type }) => type), portable: key.portable, matchesNull: key.matchesNull };
}

/** What the loader asks of a model whose rows it only looks up. */
const describeTarget = (model) => ({
  label: model.label,
  sql: model.table.sql,
  columns: names(model.table.columns),
  primaryKey: model.table.primaryKey,
  naturalKey: describeNaturalKey(naturalKeyOf(model)),
});

const describeReference = ({ model, columns, target, targets, partial }) => ({
  model: model.label,
  columns,
  target: describeTarget(target),
  targets,
  partial,
});

/** What the loader asks of a model whose rows may keep another's from being deleted. */
const describeReferrer = (model) => ({
  ...describeTarget(model),
  columns: model.table.columns,
  hasTriggers: model.table.hasTriggers,
  hidesRows: model.table.hidesRows,
  references: model.references.map(describeReference),
});

/** What the loader asks of a model whose rows it writes or deletes. */
const describeWritten = (model) => ({
  ...describeReferrer(model),
  referrers: model.referencedBy.map((reference) => describeReferrer(reference.model)),
});

/** What the loader asks of a model that has records, which may give a list by any of `fieldNames`. */
function describeLoaded(model, fieldNames) {
  const lists = fieldNames.map((name) => model.field(name)).filter((field) => field?.from);
  return {
    ...describeWritten(model),
    ancestors: model.ancestors.map(describeWritten),
    lists: lists.map(({ name, from, to }) => [name, describeWritten(from.model), describeReference(to)]),
    unknownField: model.noSuchField('nothing'),
    faults: model.faults,
  };
}

/** Gives whole numbers below a limit, and the same ones for the same seed. */
function randomNumbers(seed) {
  let state = seed;
  return (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
}

/** Plain references, natural keys that hold references, child tables and join tables, each referring to earlier ones. */
function randomTables(seed, count) {
  const random = randomNumbers(seed);
  const tables = [{ name: 't0', body: 'id integer primary key, code varchar(9) unique' }];
  for (let n = 1; n < count; n++) {
    const near = tables[Math.max(0, n - 1 - random(4))].name;
    const far = tables[random(n)].name;
    const plain = `id integer primary key, a_id integer, ${refersTo('a_id', near)}`;
    const pair = `id integer primary key, a_id integer not null, b_id integer not null, unique (a_id, b_id)`;
    const kinds = [
      { body: plain },
      { body: `code varchar(9) unique, ${plain}` },
      { body: `code varchar(9), ${plain}, unique (code, a_id)` },
      { body: `id integer primary key, ${refersTo('id', near)}` },
      { body: `b_id integer, ${plain}, ${refersTo('b_id', `t${n}`)}` },
      { name: `${near.split('_')[0]}_list${n}`, body: `${pair}, ${refersTo('a_id', near)}, ${refersTo('b_id', far)}` },
    ];
    tables.push({ name: `t${n}`, ...kinds[random(kinds.length)] });
  }
  return tables;
}

async function createChain(p, length, extra = '') {
  await p.sql('create table link0 (id integer primary key, name varchar(9) unique)');
  for (let n = 1; n < length; n++) {
    await p.sql(`create table link${n} (id integer primary key, name varchar(9), up_id integer,
      ${refersTo('up_id', `link${n - 1}`)} ${extra})`);
  }
}

for (const [declare, seed] of [
  [onEach, 1],
  [onSqlite, 2],
  [onSqlite, 3],
  [onSqlite, 4],
]) {
  declare(`reading around a model shows the loader what the whole schema does (seed ${seed})`, async (t, p) => {
    const tables = randomTables(seed, 30);
    await p.sql(...tables.map(({ name, body }) => `create table ${name} (${body})`));
    const fieldNames = tables.flatMap(({ name }) => [name, name.split('_').at(-1)]);
    await withModels(p, async ({ whole, readForScope }) => {
      for (const { name } of tables) {
        const partial = await readForScope({ labels: [name] });
        t.deepEqual(labels(partial.all), labels(whole.all));
        t.deepEqual(describeLoaded(partial.get(name), fieldNames), describeLoaded(whole.get(name), fieldNames), name);
      }
    });
  });
}

onEach('a chain of plain foreign keys is read for one step, and what lies beyond throws', async (t, p) => {
  await createChain(p, 8);
  await withModels(p, async ({ readForScope }) => {
    const models = await readForScope({ labels: ['link4', 'unknown'], tableNames: ['gone'] });
    t.deepEqual(readTables(models), ['link3', 'link4', 'link5']);
    t.throws(() => models.get('link2').table.columns, { message: /columns of the table link2 .* not been read/ });
    t.throws(() => models.get('link3').references, { message: /references of the table link3/ });
    t.throws(() => models.get('link5').referencedBy, { message: /referrers of the table link5/ });
    t.deepEqual(readTables(await readForScope({ tableNames: ['link7'] })), ['link6', 'link7']);
    t.deepEqual(readTables(await readForScope({})), []);
  });
});

onSqlite('a natural key is followed to its end, however long it is', async (t, p) => {
  await createChain(p, 9, ', unique (name, up_id)');
  await withModels(p, async ({ readForScope }) => {
    const models = await readForScope({ labels: ['link8'] });
    t.is(naturalKeyOf(models.get('link8')).leaves.length, 9);
  });
});

onSqlite('the models that the settings name are read, with the same faults and referrers', async (t, p) => {
  await createChain(p, 12);
  await p.sql(
    'create table note (id integer primary key, kind text, object_id integer, link_id integer)',
    'create table pair (one integer, other integer)',
  );
  p.configure({
    models: {
      note: { references: { link: 'link2', object_id: { typeField: 'kind' } }, naturalKey: ['knd'] },
      link6: { manyToMany: { friends: { through: 'pair', from: 'one', to: 'other', model: 'link10' } } },
    },
  });
  await withModels(p, async ({ whole, readForScope }) => {
    const partial = await readForScope({});
    for (const label of ['note', 'link2', 'link6', 'link10', 'pair']) {
      t.deepEqual(describeLoaded(partial.get(label), ['friends']), describeLoaded(whole.get(label), ['friends']));
    }
    t.is(partial.get('note').polymorphic.length, 1);
    t.throws(() => partial.check(console), { message: /naturalKey: there is no field "knd"/ });
  });
});

onSqlite('a referrer that the list of tables lacks is still found', async (t, p) => {
  await createChain(p, 3);
  await withModels(p, async ({ readForScope, tables }) => {
    const models = await readForScope({ labels: ['link1'], tables: tables.filter(({ name }) => name !== 'link2') });
    t.deepEqual(labels(models.get('link1').referencedBy.map(({ model }) => model)), ['main.link2']);
  });
});

onSqlite('a key keeps the type and the collation of a distant table, whatever the case of its name', async (t, p) => {
  await p.sql(
    'create table Root (id text collate nocase primary key)',
    'create table near (id, n integer, primary key (id, n), foreign key (id, n) references FAR (id, n))',
    'create table far (id references ROOT, n integer, primary key (id, n))',
    'create table leaf (id, n integer, foreign key (id, n) references NEAR)',
  );
  await withModels(p, async ({ whole, readForScope }) => {
    for (const label of ['Root', 'near', 'far', 'leaf']) {
      const partial = await readForScope({ labels: [label] });
      t.deepEqual(describeLoaded(partial.get(label), []), describeLoaded(whole.get(label), []));
    }
  });
});

on('postgresql', 'referrers in other schemas, on partitions and in cycles are read', async (t, p) => {
  await p.sql(
    'create table tag (id integer primary key, gone integer, log_id integer)',
    'alter table tag drop column gone',
    'create schema "v1.0"',
    `create table "v1.0".tag (id integer primary key, tag_id integer, ${refersTo('tag_id', 'public.tag')})`,
    'create table log (id integer primary key, tag_id integer) partition by range (id)',
    'create table log_1 partition of log default',
    `alter table log_1 add ${refersTo('tag_id', 'tag')}`,
    `alter table tag add ${refersTo('log_id', 'log')}`,
  );
  await withModels(p, async ({ whole, readForScope }) => {
    const partial = await readForScope({ tableNames: ['tag', 'log'] });
    const tag = partial.ofTable('tag');
    t.deepEqual(names(tag.referencedBy.map(({ model }) => model.table)), ['log', 'v1.0.tag']);
    t.deepEqual(describeLoaded(tag, []), describeLoaded(whole.ofTable('tag'), []));
    t.deepEqual(modelGroups([tag, partial.ofTable('log')]).map(labels), [['main.log', 'main.tag']]);
    t.deepEqual(
      tag.table.columns.map(({ id }) => id),
      ['1', '3'],
    );
  });
});

onSqlite('models by name alone have their labels and settings', async (t, p) => {
  await p.sql('create table blog_post (id integer primary key)', 'create table people (id integer primary key)');
  p.configure({ apps: ['blog'], models: { 'blog.author': { table: 'people', naturalKey: ['id'] } } });
  await withModels(p, ({ tables, config }) => {
    const models = Models.withoutColumns(tables, config, new Map());
    t.deepEqual(labels(models.all), ['blog.post', 'blog.author']);
    t.deepEqual(models.find('author').settings.naturalKey, ['id']);
    t.throws(() => models.ofTable('people').table.primaryKey, { message: /^Internal error/ });
  });
});
