// Uses every export, method and option of 0.1.0. The annotations pin the types, and the assertions pin the results.
import assert from 'node:assert/strict';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { getOrCreate, getOrCreateTogether, onPostMigrate, onPreMigrate, openProject, SeedError } from 'postmigrate';
import type { LoadReport, MigrateOptions, MigrateReport, RowChange, StatusReport } from 'postmigrate';
import type { PostMigrateEvent, PreMigrateEvent, Project, ProjectOptions, SeedEvent } from 'postmigrate';
import { createTestDatabase, type TestDatabase, type TestDatabaseOptions } from 'postmigrate/testing';

/** Asserts that `actual` has all that `expected` has. A later release may add keys, but not items of a list. */
function like<Actual>(actual: Actual, expected: Part<NoInfer<Actual>>): void {
  assert.deepEqual(keysLike(actual, expected), expected);
}

type Part<Value> = Value extends object ? { [Key in keyof Value]?: Part<Value[Key]> } : Value;

function keysLike(actual: any, expected: any): unknown {
  if (Array.isArray(actual)) return actual.map((item, i) => keysLike(item, expected?.[i]));
  if (!(actual instanceof Object && expected instanceof Object)) return actual;
  return Object.fromEntries(Object.keys(expected).map((key) => [key, keysLike(actual[key], expected[key])]));
}

const recordsOf = (report: { text?: string }): { model: string; pk?: unknown; fields: Record<string, unknown> }[] =>
  JSON.parse(report.text ?? '');
const modelsOf = (report: { text?: string }): string[] => recordsOf(report).map(({ model }) => model);

const eventTypes: ('warning' | 'info' | 'detail' | 'progress')[] = [];
const where = { cwd: process.cwd(), knexfile: 'knexfile.ts', env: 'development', database: 'default' };
const options: ProjectOptions = {
  ...where,
  wait: 1,
  signal: new AbortController().signal,
  onEvent: (event: SeedEvent) => eventTypes.push(event.type),
};
const project: Project = await openProject(options);
const { knex } = project;

// Installing
const before: PreMigrateEvent[] = [];
const after: PostMigrateEvent[] = [];
const unsubscribers: (() => void)[] = [
  onPreMigrate('*', (event) => before.push(event)),
  onPostMigrate('auth', (event) => after.push(event)),
];
const runOptions = { lockTimeout: 5, verbosity: 2, interactive: false };
const firstApp: MigrateOptions = { ...runOptions, app: 'auth', target: '0001', retry: true };
like(await project.migrate({ dryRun: true }), { upToDate: false, migrations: [{ app: 'auth' }, { app: 'shop' }] });
like(await project.migrate(firstApp), { migrations: [{ app: 'auth', name: '0001_initial', direction: 'up' }] });
like(before[0], { app: 'auth', database: 'default', verbosity: 2, interactive: false });
like(after, [{ app: 'auth', createdModels: ['auth.user'] }]);
assert.equal((await after[0].knex('users')).length, 2);
for (const unsubscribe of unsubscribers) unsubscribe();

const installed: MigrateReport = await project.migrate();
like(installed, {
  hooks: [{ file: 'shop/sql/tag.sql', model: 'shop.tag', reason: 'new' }],
  skippedApps: [],
  unknown: [],
});
assert.ok(installed.createdModels.includes('shop.tag'));
assert.ok(eventTypes.includes('info'));
assert.equal(after.length, 1);
like(await project.migrate({ fake: true }), { migrations: [], warnings: [] });

await knex('shop_tag').update({ name: 'Edited' });
like(await project.migrate(), { upToDate: true });
const forced: RowChange[] = (await project.migrate({ force: true })).initialData.rows;
const action: 'add' | 'change' | 'keep' | 'conflict' | 'prune' = forced[0].action;
assert.equal(action, 'change');
like(forced[0], {
  model: 'shop.tag',
  key: { pk: 1 },
  source: 'shop/fixtures/initial_data.yaml:1',
  fields: [{ field: 'name', old: 'Edited', new: 'New' }],
});

const status: StatusReport = await project.status();
const database: string = status.database;
const migrationState: 'applied' | 'pending' | 'out-of-order' | 'missing' = status.apps[1].migrations[0].state;
assert.ok(database);
assert.equal(migrationState, 'applied');
like(status.apps[1].hooks, [{ file: 'shop/sql/tag.sql', mode: 'on-change', state: 'done' }]);
like(status.apps[1], { name: 'shop', fixtures: [{ file: 'shop/fixtures/initial_data.yaml', initial: true }] });
like(status.fixtures, [{ file: 'extra/demo.yaml', initial: false }]);
const checked = await project.check();
assert.deepEqual(checked.faults, []);
assert.ok(checked.fixtures.includes('extra/demo.yaml'));

// Loading
const plan: LoadReport = await project.loaddata(['demo'], { dryRun: true, exclude: ['shop.note'] });
like(plan.models, [{ model: 'shop.item', added: 1, changed: 0, unchanged: 0, kept: 0, pruned: 0 }]);
like(await project.loaddata(['demo'], { format: 'yaml', ignoreNonexistent: true }), {
  files: ['extra/demo.yaml'],
  records: 2,
});
await assert.rejects(project.loaddata(['demo'], { app: 'auth' }), SeedError);
const error = new SeedError('Mine', { cause: 1 });
like(error, { name: 'SeedError', message: 'Mine', cause: 1 });

// Dumping
const item = { sku: 'tea', price: 9.5, added: '2020-01-01T12:00:00Z', lead_time: '1 00:00:00' };
assert.deepEqual(recordsOf(await project.dumpdata(['shop.item'], { pks: [1], indent: 2 })), [
  { model: 'shop.item', pk: 1, fields: { ...item, owner: 1, labels: [1] } },
]);
like(recordsOf(await project.dumpdata(['shop.item'], { naturalForeign: true })), [
  { fields: { owner: ['ann@example.com'], labels: [['new']] } },
]);
like(recordsOf(await project.dumpdata(['shop.tag'], { naturalPrimary: true })), [{ pk: undefined }]);
like(recordsOf(await project.dumpdata([], { exclude: ['shop'] })), [{ fields: { name: 'Someone' } }]);
like(recordsOf(await project.dumpdata(['auth'], { all: true, mask: false })), [{ pk: 1 }, { fields: { name: 'bob' } }]);
const stream = new PassThrough();
like(await project.dumpdata(['shop.tag'], { format: 'csv', output: stream }), { records: 1, text: undefined });
assert.match(await text(stream.end()), /1,new,New/);

like(await project.dumpObject('shop.note', { pks: [1] }), { records: 5 });
like(await project.dumpObject('shop.item', { pks: '*', follow: false, output: 'item.json' }), { records: 1 });
like(await project.dumpObject('shop.tag', { query: { slug__startswith: 'n' }, kitchensink: true }), { records: 5 });
assert.equal(modelsOf(await project.customDump('item', [1], { all: true }))[0], 'shop.note');
like(await project.mergeFixtures(['item.json', 'item.json', 'extra/demo.yaml'], { output: 'all.json' }), {
  records: 2,
  duplicates: 1,
});
assert.deepEqual(modelsOf(await project.reorderFixtures('all.json', ['shop.note'], { indent: 1 })), [
  'shop.note',
  'shop.item',
]);

// Code
const modeled = await project.modeler(['shop.item'], {
  filter: { sku: 'tea' },
  exclude: [{ price__gt: 10 }],
  related: 1,
  excludeRelated: ['shop.note'],
  excludeField: ['auth.user'],
  js: true,
});
assert.match(modeled.text ?? '', /getOrCreate\(knex, 'shop_item'/);
assert.doesNotMatch(modeled.text ?? '', /'users'|'shop_note'/);
like(await project.dumpscript(['shop.tag'], { output: 'scripts/tags.ts', all: true, mask: false }), { records: 1 });
like(await project.runscript(['tags']), { scripts: [{ file: 'scripts/tags.ts' }] });
like(await project.runscript(['echo'], { args: ['a'] }), { scripts: [{ result: ['a'] }] });

const tag: Record<string, unknown> = await getOrCreate(knex, 'shop_tag', { slug: 'old' }, { name: 'Old' });
like(await getOrCreate(knex, 'shop_tag', { slug: 'old' }, {}, { mustExist: true, distinct: false }), tag);
const { cat, jam } = await getOrCreateTogether<'cat' | 'jam'>(knex, ({ cat }) => ({
  cat: ['users', { email: 'cat@example.com' }, { full_name: 'Cat', active: true }],
  jam: ['shop_item', { sku: 'jam' }, { owner_id: cat.id }],
}));
assert.equal(jam.owner_id, cat.id);

// Printing SQL, and starting over
assert.match((await project.sqlcustom(['shop'], { backend: 'mysql', raw: true })).text ?? '', /create view shop_slugs/);
assert.match((await project.sqlall(['auth'], { raw: true })).text ?? '', /create table .users/);
like(await project.sqlreset(['shop'], { output: 'reset.sql' }), { text: undefined });
like(await project.reset(['shop'], runOptions), { migrations: [{ direction: 'down' }, { direction: 'up' }] });
const flushed = await project.flush(runOptions);
like(flushed, { initialData: { records: 3 }, lostHooks: [] });
assert.ok(flushed.models.includes('auth.user'));

// Test databases, and other ways to a database
const testOptions: TestDatabaseOptions = { ...where, fixtures: ['demo'] };
const copy: TestDatabase = await createTestDatabase(testOptions);
await copy.knex('shop_note').delete();
await copy.reset();
for (const connection of [{ url: copy.url }, { knex: copy.knex }]) {
  const other = await openProject({ ...where, ...connection });
  like(await other.dumpdata(['shop.note']), { records: 1 });
  await other[Symbol.asyncDispose]();
}
await copy.close();

const spare = await openProject({ ...where, database: 'spare' });
like(await spare.migrate({ app: 'auth' }), { createdModels: ['auth.user'] });
await spare.close();

// Scaffolding
const app: { created: string[]; kept: string[]; next: string } = await project.startapp('blog');
assert.ok(app.created.length > 0);
like(await project.makemigration('auth', 'add_phone'), { created: ['migrations/auth/0002_add_phone.js'], kept: [] });
await project.close();
