import { fates, KEEP } from '../support/initial-data.js';
import { IS_MARIADB, on, onEach, record } from '../support/project.js';
import { rewriting } from '../support/triggers.js';

const MENU = 'create table menu (id integer primary key, place integer not null unique, title varchar(20))';
const ITEM =
  'create table item (id integer primary key, menu_id integer not null, foreign key (menu_id) references menu (id) on delete cascade)';

const install = (p, records, options) => p.write({ 'seeds/initial_data.json': records }).api.migrate(options);
const inOrder = (...ids) => ids.map((id, i) => record('menu', id, { place: i + 1 }));
const order = async (p) => (await p.sql('select id from menu order by place')).flat();

/** Installs the records, and checks that a dry run had the same plan and that nothing is left to do. */
async function installSettled(t, p, records) {
  const plan = await install(p, records, { dryRun: true });
  const report = await p.api.migrate();
  t.deepEqual(report.initialData.models, plan.initialData.models);
  t.true((await p.api.migrate({ dryRun: true })).upToDate);
  return report;
}

for (const initialData of ['overwrite', 'keep-edits']) {
  onEach(`${initialData}: rows swap and rotate their values, and keep their children`, async (t, p) => {
    await p.configure({ initialData }).sql(MENU, ITEM);
    await install(p, inOrder(1, 2, 3, 4, 5));
    await p.sql('insert into item values (1, 1), (2, 4)');
    await installSettled(t, p, inOrder(2, 1, 4, 5, 3));
    t.deepEqual(await order(p), [2, 1, 4, 5, 3]);
    t.is(await p.count('item'), 2);
  });

  onEach(`${initialData}: the gap closes that a row leaves which is pruned with its children`, async (t, p) => {
    await p.configure({ initialData, prune: true }).sql(MENU, ITEM);
    await install(p, [...inOrder(1, 2, 3), record('item', 1, { menu: 1 }), record('item', 2, { menu: 1 })]);
    const report = await installSettled(t, p, [...inOrder(2, 3), record('item', 2, { menu: 2 })]);
    t.deepEqual(await p.rows('menu', 'id', 'place'), [
      [2, 1],
      [3, 2],
    ]);
    t.deepEqual(await p.rows('item'), [[2, 2]]);
    t.deepEqual(report.initialData.rows.find(({ action }) => action === 'prune').naturalKey, { place: 1 });
  });
}

onEach('the gap closes in a load that fires triggers and gives lists', async (t, p) => {
  await p
    .configure({ ...KEEP, prune: true })
    .sql(MENU, ITEM, 'create table tag (id integer primary key, title varchar(9))');
  await p.sql(
    `create table menu_tags (menu_id integer not null, tag_id integer not null, primary key (menu_id, tag_id),
       foreign key (menu_id) references menu (id), foreign key (tag_id) references tag (id))`,
    ...rewriting(p, 'tag', 'title', 'lower(new.title)'),
  );
  await install(p, [...inOrder(1, 2), record('item', 1, { menu: 1 })]);
  await install(p, [record('menu', 2, { place: 1, tags: [1] }), record('tag', 1, { title: 'A' })]);
  t.deepEqual(await p.rows('menu', 'id', 'place'), [[2, 1]]);
});

onEach('loaddata reverses a long list', async (t, p) => {
  const ids = Array.from({ length: 101 }, (_, i) => i + 1);
  await p.sql(MENU);
  await p.load(inOrder(...ids));
  await p.load(inOrder(...ids.toReversed()));
  t.deepEqual(await order(p), ids.toReversed());
});

const KINDS = {
  'text with a format': ['varchar(3) not null unique check (value = upper(value) and length(value) = 3)', 'EUR', 'USD'],
  'a number in a range': ['integer not null unique check (value between 1 and 3)', 1, 3],
  'a decimal': ['decimal(4,2) not null unique', '99.50', '1.25'],
  'a date': ['date not null unique', '2020-01-01', '2020-01-02'],
  'a nullable boolean': ['boolean unique', true, false],
  'a reference': ['integer not null unique, foreign key (value) references menu (id)', 1, 2],
};

for (const [kind, [definition, first, second]] of Object.entries(KINDS)) {
  onEach(`two rows swap ${kind}`, async (t, p) => {
    await p.sql(MENU, `create table thing (id integer primary key, value ${definition})`);
    const things = (...values) => [...inOrder(1, 2, 3), ...values.map((value, i) => record('thing', i + 1, { value }))];
    await install(p, things(first, second));
    await install(p, things(second, first));
    t.deepEqual(
      (await p.dump(['thing'])).map(({ fields }) => fields.value),
      [second, first],
    );
  });
}

onEach('children follow a swapped value that they refer to by a cascade', async (t, p) => {
  await p.sql(
    'create table unit (id integer primary key, code varchar(5) unique)',
    'create table part (id integer primary key, code varchar(5), foreign key (code) references unit (code) on update cascade)',
  );
  const units = (...codes) => codes.map((code, i) => record('unit', i + 1, { code }));
  await install(p, units('kg', 'lb'));
  await p.sql("insert into part values (1, 'kg'), (2, 'lb')");
  await install(p, units('lb', 'kg'));
  t.deepEqual(await p.rows('part'), [
    [1, 'lb'],
    [2, 'kg'],
  ]);
});

onEach('a new row of a tree takes the place of one that moves below it', async (t, p) => {
  await p.sql(`create table node (id integer primary key, parent_id integer, place integer not null, unique (parent_id, place),
    foreign key (parent_id) references node (id))`);
  const node = (id, parent) => record('node', id, { parent, place: 1 });
  await install(p, [node(1, null), node(2, 1)]);
  await installSettled(t, p, [node(1, null), node(2, 3), node(3, 1)]);
  t.deepEqual(await p.rows('node'), [
    [1, null, 1],
    [2, 3, 1],
    [3, 1, 1],
  ]);
});

onEach('a swap that has no value to spare fails, and changes nothing', async (t, p) => {
  await p.sql(
    'create table menu (id integer primary key, place integer not null unique check (place between 1 and 2))',
  );
  await install(p, inOrder(1, 2));
  await t.throwsAsync(install(p, inOrder(2, 1)), { message: /place: \d clashes with another row on a unique key/ });
  t.deepEqual(await order(p), [1, 2]);
});

onEach('a swap that has a value to spare in only one of two unique columns says why it fails', async (t, p) => {
  await p.sql(
    'create table menu (id integer primary key, place integer not null unique check (place between 1 and 2), title varchar(9) unique)',
  );
  const titled = (...ids) => ids.map((id, i) => record('menu', id, { place: i + 1, title: `t${i}` }));
  await install(p, titled(1, 2));
  await t.throwsAsync(install(p, titled(2, 1)));
  t.regex(p.said, /one must hold a spare value/);
});

on('mysql', "a person's row holds back a record whose value only starts as its own does", async (t, p) => {
  await p
    .configure(KEEP)
    .sql('create table page (id integer primary key, path varchar(20) not null, unique (path(4)))');
  await p.sql("insert into page values (9, 'docs/mine')");
  await installSettled(t, p, [record('page', 1, { path: 'docs/ours' }), record('page', 2, { path: 'blog' })]);
  t.deepEqual(await p.column('page', 'id'), [2, 9]);
});

on('postgresql', 'ranges that may not overlap move in any order', async (t, p) => {
  await p.sql(
    'create table tier (id integer primary key, seats int4range not null, exclude using gist (seats with &&))',
  );
  const tiers = (...ranges) => ranges.map((seats, i) => record('tier', i + 1, { seats }));
  await install(p, tiers('[1,5)', '[5,9)'));
  await installSettled(t, p, tiers('[1,7)', '[7,9)'));
  t.deepEqual(await p.column('tier', 'seats'), ['[1,7)', '[7,9)']);
});

onEach("a person's row holds back the moves that wait for it, and their other fields land", async (t, p) => {
  await p.configure({ ...KEEP, models: { menu: { naturalKey: [] } } }).sql(MENU, ITEM);
  await install(p, inOrder(1, 2));
  await p.sql('insert into menu (id, place) values (9, 3)');
  const moved = [record('menu', 1, { place: 2, title: 'New' }), record('menu', 2, { place: 3 })];
  const report = await installSettled(t, p, [
    record('menu', 3, { place: 1 }),
    ...moved,
    record('item', 1, { menu: 3 }),
  ]);
  t.deepEqual(await p.rows('menu'), [
    [1, 1, 'New'],
    [2, 2, null],
    [9, 3, null],
  ]);
  t.is(report.conflicts, 4);
  t.regex(report.warnings.join(), /kept place as 2, not 3 \(another row has its place: main.menu \(pk 9\)\)/);

  await p.sql('delete from menu where id = 9');
  await p.api.migrate();
  t.deepEqual(await order(p), [3, 1, 2]);
  t.is(await p.count('item'), 1);
});

onEach("a dropped row that a person's row needs keeps its value", async (t, p) => {
  await p.configure({ ...KEEP, prune: true }).sql(MENU, ITEM);
  await install(p, inOrder(1, 2));
  await p.sql('insert into item values (1, 1)');
  t.deepEqual(fates(await installSettled(t, p, inOrder(2))), ['conflict main.menu 2', 'keep main.menu 1']);
  t.deepEqual(await p.rows('menu', 'id', 'place'), [
    [1, 1],
    [2, 2],
  ]);
  await t.throwsAsync(p.configure({ prune: true }).api.migrate(), { message: /clashes with another row/ });
});

onEach('two records with one unique value are a fault under keep-edits too', async (t, p) => {
  await p.configure(KEEP).sql(MENU);
  await install(p, inOrder(1));
  await t.throwsAsync(install(p, [...inOrder(1), ...inOrder(2)]), { message: /\(pk 2\): place: 1 clashes/ });
});

onEach("a kept edit that would make two rows' keys equal holds one of them back", async (t, p) => {
  await p
    .configure(KEEP)
    .sql('create table seat (id integer primary key, line integer, place integer, unique (line, place))');
  const seat = (id, line, place) => record('seat', id, { line, place });
  await install(p, [seat(1, 1, 1)]);
  await p.sql('update seat set line = 2');
  await installSettled(t, p, [seat(1, 1, 5), seat(2, 2, 5)]);
  t.deepEqual(await p.rows('seat'), [
    [1, 2, 1],
    [2, 2, 5],
  ]);
});

on(
  ['sqlite3', 'postgresql', ...(IS_MARIADB ? [] : ['mysql'])],
  "a person's row holds a record back on an expression's index",
  async (t, p) => {
    await p
      .configure(KEEP)
      .sql(MENU, 'create unique index by_title on menu ((lower(title)))', "insert into menu values (9, 9, 'HOME')");
    const report = await installSettled(t, p, [
      record('menu', 1, { place: 1, title: 'Home' }),
      record('menu', 2, { place: 2 }),
    ]);
    t.deepEqual(fates(report), ['conflict main.menu 1']);
  },
);

const ROLE = [
  'create table role (id SERIAL, code text not null, title text, deleted_at date)',
  'create unique index live on role (code) where deleted_at is null',
  'create table member (id integer primary key, role_id integer references role (id))',
];
const BY_CODE = { models: { role: { naturalKey: ['code'] } } };
const editor = (title) => record('role', undefined, { code: 'editor', title });

on(
  ['sqlite3', 'postgresql'],
  "a soft-deleted twin doesn't hide the live row from a record or a reference",
  async (t, p) => {
    await p
      .configure(BY_CODE)
      .sql(...ROLE, "insert into role (code, deleted_at) values ('editor', '2020-01-01'), ('editor', null)");
    await installSettled(t, p, [editor('New'), record('member', 1, { role: ['editor'] })]);
    t.deepEqual(await p.rows('role', 'id', 'title'), [
      [1, null],
      [2, 'New'],
    ]);
    t.deepEqual(await p.rows('member'), [[1, 2]]);
  },
);

on(['sqlite3', 'postgresql'], 'a record keeps its own row among twins that are all soft-deleted', async (t, p) => {
  await p.configure({ ...KEEP, ...BY_CODE }).sql(...ROLE);
  await install(p, [editor('Old')]);
  await p.sql(
    "update role set deleted_at = '2020-01-01'",
    "insert into role (code, deleted_at) values ('editor', '2021-01-01')",
  );
  await installSettled(t, p, [editor('New')]);
  t.deepEqual(await p.rows('role', 'id', 'title'), [
    [1, 'New'],
    [2, null],
  ]);
});

onEach('names the rows that share a natural key', async (t, p) => {
  await p
    .configure(BY_CODE)
    .sql(
      'create table role (id SERIAL, code varchar(9), title text)',
      'create table member (id integer primary key, role_id integer, foreign key (role_id) references role (id))',
      "insert into role (id, code) values (10, 'editor'), (2, 'editor')",
    );
  await t.throwsAsync(install(p, [editor('New')]), { message: /several rows have this natural key: pk 2, pk 10\./ });
  await t.throwsAsync(install(p, [record('member', 1, { role: ['editor'] })]), {
    message: /matches several rows of main.role: pk 2, pk 10\./,
  });
});
