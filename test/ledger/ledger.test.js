import fs from 'node:fs';
import path from 'node:path';
import { migration, on, onEach } from '../support/project.js';
import { connect } from '../support/servers.js';
import { twoApps } from '../support/schemas.js';

const FORMAT_1 = path.join(import.meta.dirname, 'format-1');

/** What a release of format 1 left in users' hands. These files are never changed. */
async function stored(p) {
  fs.cpSync(path.join(FORMAT_1, 'project'), p.dir, { recursive: true });
  const script = fs.readFileSync(path.join(FORMAT_1, `${p.backend}.sql`), 'utf8');
  const knex = connect({ ...p.database.config, pool: { max: 1, min: 1 } });
  for (const statement of script.split(';\n').filter((sql) => sql.trim())) await knex.raw(statement);
  await knex.destroy();
  return p.configure({ apps: ['shop'], initialData: 'keep-edits', prune: true });
}

onEach('opens a database of format 1, whole', async (t, p) => {
  const before = await (await stored(p)).snapshot();
  t.like(await p.api.migrate(), { upToDate: true, createdModels: [], warnings: [] });
  t.deepEqual(await p.snapshot(), before);

  // Its ledger tells an edit from a change, knows what it installed, and can undo the hook as it ran.
  const fixture = p
    .read('seeds/shop/initial_data.yaml')
    .replace('9.50', '9.75')
    .replace(/.*retired.*\n/, '');
  await p
    .write({
      'seeds/shop/initial_data.yaml': fixture,
      'sql/shop/item.sql': '-- seed:run on-change\ncreate view shop_names as select 1 as one;',
    })
    .api.migrate();
  t.like((await p.dump(['shop.item']))[0].fields, { name: 'Edited', tags: [1] });
  t.deepEqual(
    [Number((await p.column('shop_item', 'price'))[0]), await p.column('shop_tag', 'slug'), await p.rows('shop_names')],
    [9.75, ['drink'], [[1]]],
  );
});

onEach('loads the dumps and the script that format 1 wrote', async (t, p) => {
  const expected = (await (await stored(p)).api.dumpdata()).text;
  for (const file of ['dump.json', 'dump.jsonl', 'dump.yaml', 'dump.xml', 'script.ts']) {
    await p.sql(
      'update shop_item set like_id = null',
      'delete from shop_item_tags',
      'delete from shop_item',
      'delete from shop_tag',
    );
    await (file === 'script.ts' ? p.api.runscript([file]) : p.api.loaddata([file]));
    t.is((await p.api.dumpdata()).text, expected, file);
  }
});

onEach('refuses a newer format, and changes nothing', async (t, p) => {
  await twoApps(p).api.migrate({ app: 'auth' });
  await p.sql("update seed_meta set value = '2' where name = 'format'");
  for (const command of ['migrate', 'status', 'flush', 'dumpdata']) {
    await t.throwsAsync(p.api[command](), { message: /format 2, from a newer postmigrate.*Upgrade/ });
  }
  t.false((await p.tables()).includes('shop_order'));
});

onEach("a project's own table with one of the ledger's names is named, and left alone", async (t, p) => {
  const tables = [
    ['seed_meta (id integer, species text)'],
    ['seed_meta (name varchar(9), value text)', "insert into seed_meta values ('oak', 'tall')"],
    ['seed_rows (id integer, field text)'],
  ];
  for (const [definition, ...rows] of tables) {
    const [name] = definition.split(' ');
    await p.sql(`create table ${definition}`, ...rows);
    const before = await p.snapshot({ own: true });
    for (const command of ['migrate', 'status', 'dumpdata']) {
      await t.throwsAsync(p.api[command](), { message: new RegExp(`table of its own called ${name}.*Rename`) });
    }
    t.deepEqual(await p.snapshot({ own: true }), before);
    await p.sql(`drop table ${name}`);
  }
  await t.throwsAsync(p.write({ 'migrations/1.js': migration('create table seed_meta (id integer)') }).api.migrate(), {
    message: /keeps its own records in seed_meta/,
  });
});

on('postgresql', 'a new ledger is closed to default grants, and a later grant is named', async (t, p) => {
  const url = await p.user(
    'alter default privileges grant all on tables to USER',
    'alter default privileges grant insert on tables to public',
  );
  const role = new URL(url).username;
  t.deepEqual((await twoApps(p).api.migrate()).warnings, []);
  const writable = `select relname from pg_class where relkind = 'r' and relnamespace = 'public'::regnamespace
    and has_table_privilege('${role}', oid, 'insert, update, delete, truncate, trigger') order by 1`;
  t.deepEqual((await p.sql(writable)).flat(), await p.tables());
  t.deepEqual(await p.sql(`select has_table_privilege('${role}', 'seed_rows', 'select')`), [[false]]);
  for (const command of ['status', 'dumpdata']) await p.seed(command, '--url', url);

  await p.sql(`grant update (down_sql) on seed_hooks to ${role}`);
  const [warning] = (await p.api.migrate()).warnings;
  t.regex(warning, new RegExp(`^${role} can write the seed_ tables`));
  await p.sql(warning.split('run: ')[1]);
  t.deepEqual((await p.api.migrate()).warnings, []);
});
