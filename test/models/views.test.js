import { on, onEach, onSqlite, record } from '../support/project.js';

const IS_VIEW = /shop_prices is a view, not a table/;
const ROWS = [record('shop.prices', 1, { amount: 5 })];

async function withView(p, settings) {
  await p.sql(
    'create table shop_price (id SERIAL, amount integer)',
    'create view shop_prices as select * from shop_price',
  );
  return p.configure({ apps: ['shop'], ...settings });
}

onEach("says that a fixture's label is a view", async (t, p) => {
  await withView(p);
  await t.throwsAsync(p.load(ROWS), {
    message: /^data\.json:2: there is no model "shop\.prices": shop_prices is a view/,
  });
  await t.throwsAsync(p.write({ 'seeds/shop/initial_data.json': ROWS }).api.migrate(), { message: IS_VIEW });
});

onSqlite("says that a command's argument is a view", async (t, p) => {
  await withView(p);
  for (const label of ['shop.prices', 'Prices', 'shop_prices']) {
    await t.throwsAsync(p.api.dumpdata([label]), { message: IS_VIEW });
  }
});

onSqlite('says why it passes over the records of a view', async (t, p) => {
  await (await withView(p)).load(ROWS, { ignoreNonexistent: true });
  t.regex(p.said, /shop_prices is a view, not a table, so its records were passed over/);
});

onSqlite('says that the table of a setting is a view', async (t, p) => {
  await withView(p, { models: { 'shop.tariff': { table: 'shop_prices' } } });
  await p.api.migrate();
  t.regex(p.said, /seed\.models\["shop\.tariff"\] has no effect, since .*shop_prices is a view/);
});

on('postgresql', 'knows a materialized view in another schema', async (t, p) => {
  await p.sql('create schema report', 'create materialized view report.totals as select 1 as total');
  await t.throwsAsync(p.api.dumpdata(['main.report.totals']), { message: /report\.totals is a view/ });
});
