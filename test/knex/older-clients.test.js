import { on, onSqlite, record } from '../support/project.js';

const CREATE = `export async function up(knex) {
  await knex.schema.createTable('item', (table) => {
    table.increments();
    table.decimal('price', 30, 10);
    table.string('name');
  });
  await knex.schema.alterTable('item', (table) => table.string('name', 80).alter());
  const [id] = await knex('item').insert({ name: 7, price: 1.5 });
  console.log(JSON.stringify([knex.client.config.client, id, await knex('item').first('name', 'price')]));
}`;

onSqlite('serves the client sqlite3, with its usual pool hook', async (t, p) => {
  const afterCreate = (connection, done) =>
    connection.run('PRAGMA foreign_keys = ON', () =>
      connection.get('PRAGMA foreign_keys', (error, row) =>
        done(error ?? (row.foreign_keys ? null : new Error('off')), connection),
      ),
    );
  p.configure(undefined, { client: 'sqlite3', pool: { afterCreate } });
  p.write({ 'migrations/1.js': CREATE, 'seeds/initial_data.json': [record('item', 2, { name: 'b' })] });
  t.deepEqual(JSON.parse((await p.seed('migrate')).stdout), ['sqlite3', 1, { name: '7', price: 1.5 }]);
  t.deepEqual(await p.column('item', 'name'), ['7', 'b']);
  await p.seed('check');
});

onSqlite('reads a string in double quotes, as that client does', async (t, p) => {
  p.configure(undefined, { client: 'sqlite3' }).write({
    'migrations/1.js': `export async function up(knex) {
      await knex.raw('create table a (name text)');
      await knex.raw('insert into a values ("text")');
    }`,
  });
  await p.seed('migrate');
  t.deepEqual(await p.column('a', 'name'), ['text']);
});

on('mysql', 'serves the client mysql, and keeps every digit of a decimal', async (t, p) => {
  const price = '12345678901234567890.0123456789';
  const afterCreate = (connection, done) => connection.query('set @a = 1', (error) => done(error, connection));
  p.configure(undefined, { client: 'mysql', pool: { afterCreate } });
  p.write({ 'migrations/1.js': CREATE, 'seeds/initial_data.json': [record('item', 2, { price })] });
  t.deepEqual(JSON.parse((await p.seed('migrate')).stdout), ['mysql', 1, { name: '7', price: 1.5 }]);
  await p.seed('migrate', '--check');
  t.is((await p.dump())[1].fields.price, price);
});
